//! Small PREMIS elements: identifiers, links and agents.

use std::fmt::Display;

use unspool_core::xml;

/// The type of an identifier that has a meaning only inside the package, such as a path.
pub(super) const LOCAL: &str = "local";

/// Opens an identifier, and writes its type and its value. The caller closes the element.
///
/// PREMIS builds all identifiers alike: `fooIdentifier` holds `fooIdentifierType` and
/// `fooIdentifierValue`.
pub(super) fn open_identifier<'a>(
    xml: &'a mut xml::Writer,
    element: &'static str,
    identifier_type: &str,
    value: impl Display,
) -> &'a mut xml::Writer {
    xml.open(element, &[]);
    xml.leaf(&format!("{element}Type"), identifier_type);
    xml.leaf(&format!("{element}Value"), value)
}

/// Writes the link from an event to an agent that took part in it.
pub(super) fn write_agent_link(xml: &mut xml::Writer, agent: &str, role: &str) {
    open_identifier(xml, "linkingAgentIdentifier", LOCAL, agent);
    xml.leaf("linkingAgentRole", role);
    xml.close();
}

/// Writes the link from an event to an object that it used or made.
pub(super) fn write_object_link(xml: &mut xml::Writer, object: &str, role: &str) {
    open_identifier(xml, "linkingObjectIdentifier", LOCAL, object);
    xml.leaf("linkingObjectRole", role);
    xml.close();
}

/// Describes a drive or a program to which events are linked.
pub(super) fn write_agent(
    xml: &mut xml::Writer,
    identifier: &str,
    name: &str,
    agent_type: &str,
    version: Option<&str>,
) {
    xml.open("agent", &[]);
    open_identifier(xml, "agentIdentifier", LOCAL, identifier).close();
    xml.leaf("agentName", name);
    xml.leaf("agentType", agent_type);
    xml.optional("agentVersion", version);
    xml.close();
}
