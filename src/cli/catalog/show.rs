//! `unspool catalog list`, `show` and `log`.

use std::io::Write;

use serde::Serialize;
use unspool::{Catalog, CatalogFile, CatalogMedium, Field, Query, Time};

use super::find;
use crate::cli::Context;
use crate::cli::console::printable;
use crate::cli::table::Table;

pub(super) fn list(media: &[CatalogMedium], context: &mut Context) -> anyhow::Result<()> {
    if context.json {
        return media.iter().try_for_each(|medium| context.print_json(medium));
    }
    let mut table = Table::new([
        "MEDIUM",
        "LABEL",
        "TYPE",
        "FORMAT",
        "#FILES",
        "#BYTES",
        "#COPIES",
        "CONDITION",
        "PLACE",
    ]);
    for medium in media {
        let texts = [
            medium.label.as_deref(),
            medium.inventory.get(Field::Type),
            medium.format.as_deref(),
            medium.inventory.get(Field::Place),
        ];
        let [label, kind, format, place] = texts.map(|text| text.unwrap_or("-"));
        let condition =
            if medium.inventory.is_retired() { "retired" } else { medium.condition.as_str() };
        table.add([
            &medium.id,
            &label,
            &kind,
            &format,
            &medium.files,
            &medium.bytes,
            &medium.good_copies,
            &condition,
            &place,
        ]);
    }
    Ok(table.print(&mut context.out)?)
}

pub(super) fn medium(
    catalog: &Catalog,
    medium: &CatalogMedium,
    context: &mut Context,
) -> anyhow::Result<()> {
    #[derive(Serialize)]
    struct Shown<'m> {
        #[serde(flatten)]
        medium: &'m CatalogMedium,
        entries: Vec<CatalogFile>,
    }

    let mut on_it = Query::default();
    on_it.medium = Some(medium.id.clone());
    if context.json {
        let mut entries = Vec::new();
        catalog.find(&on_it, |file| {
            entries.push(file);
            anyhow::Ok(())
        })?;
        return context.print_json(&Shown { medium, entries });
    }
    let mut line = |heading: &str, text: &str| {
        writeln!(
            context.out,
            "{}{:<10}{}",
            heading[..1].to_uppercase(),
            &heading[1..],
            printable(text)
        )
    };
    line("medium", &medium.id)?;
    medium.label.iter().try_for_each(|label| line("label", label))?;
    Field::ALL
        .iter()
        .filter_map(|&field| Some((field, medium.inventory.get(field)?)))
        .try_for_each(|(field, value)| line(field.as_str(), value))?;
    let container = medium
        .container
        .zip(medium.kind)
        .map(|(container, kind)| format!(" in {container} ({kind})"))
        .unwrap_or_default();
    line("format", &format!("{}{container}", medium.format.as_deref().unwrap_or("not read yet")))?;
    line("files", &format!("{}, with {} bytes", medium.files, medium.bytes))?;
    line("condition", medium.condition.as_str())?;
    line("added", &medium.added.to_string())?;
    for source in &medium.sources {
        line(
            "source",
            &format!("{}, {} bytes, SHA-256 {}", source.name, source.bytes, source.sha256),
        )?;
    }
    for set in &medium.sets {
        line(
            "volumes",
            &format!(
                "{}, {}",
                set.volumes.join(" "),
                if set.is_good { "good" } else { "not whole" }
            ),
        )?;
    }
    for copy in medium.stored() {
        let problem =
            copy.problem.as_ref().map(|problem| format!(": {problem}")).unwrap_or_default();
        line(
            copy.kind.as_str(),
            &format!(
                "{}, verified {}, {}{problem}",
                copy.location.display(),
                copy.verified,
                copy.state
            ),
        )?;
    }
    writeln!(context.out)?;
    catalog.find(&on_it, |file| Ok(find::print(&file, "", &mut context.out)?))
}

pub(super) fn log(
    catalog: &Catalog,
    medium: Option<&str>,
    since: Option<Time>,
    context: &mut Context,
) -> anyhow::Result<()> {
    let id = medium.map(|name| catalog.medium(name)).transpose()?.map(|medium| medium.id);
    catalog.events(id.as_deref(), since, |event| match context.json {
        true => context.print_json(&event),
        false => {
            let what = format!("{} {}", event.medium.as_deref().unwrap_or("-"), event.detail);
            Ok(writeln!(
                context.out,
                "{}  {:<11} {}",
                event.time,
                event.kind,
                printable(what.trim_end())
            )?)
        }
    })
}
