//! A server for the query language of "Media Error Monitoring and Reporting Information (MEMRI)".

mod syntax;
mod tree;

use syntax::Request;
use tree::Object;
use unspool_core::{Error, ErrorKind, Result, Time};

use crate::{History, Verdict};

/// The lowest level of a verdict that raises attention.
const ATTENTION_LEVEL: &str = "ATTENTION_LEVEL";
/// The number of the last reading that the client has been told of.
const ATTENDED: &str = "ATTENDED";

/// What the server answers from.
pub trait Store {
    /// The id of every medium.
    fn volumes(&self) -> Result<Vec<String>>;

    /// The history of one of those, and what else has happened to it.
    fn volume(&self, id: &str) -> Result<(History, Vec<(Time, String)>)>;

    /// The number, the medium and the verdict of each reading that was stored after number `after`.
    fn news(&self, after: u64) -> Result<Vec<(u64, String, Verdict)>>;

    /// What a client has set, for one medium or, if `volume` is empty, for the server.
    fn setting(&self, volume: &str, path: &str) -> Result<Option<String>>;

    /// Keeps such a value.
    fn set(&self, volume: &str, path: &str, value: &str) -> Result<()>;
}

fn refusal(kind: ErrorKind, message: impl AsRef<str>) -> Error {
    Error::new(kind, syntax::printable(message.as_ref()))
}

/// The one response to a query.
pub fn respond(store: &dyn Store, query: &str) -> Result<String> {
    let invalid = |message: &str| refusal(ErrorKind::InvalidArgument, message);
    let (names, request) = syntax::parse(query).ok_or_else(|| {
        invalid("a query is a path such as /MEMRI/VOLUMES, then .DATA_TYPE, .AS_HEX or =VALUE")
    })?;
    let Found { volume, path, object } = find(store, &names)?;
    let is_settable = tree::SETTABLE.contains(&path.as_str())
        || volume.is_empty() && path.starts_with("ATTENTION");
    Ok(match (request, object) {
        (Request::DataType, Object::Integer(_)) => "INTEGER".to_owned(),
        (Request::DataType, Object::String(_)) => "STRING".to_owned(),
        (Request::DataType, Object::Container(_)) => "CONTAINER".to_owned(),
        (Request::Get, Object::Integer(value)) => value.to_string(),
        (Request::Get, Object::String(text)) => syntax::printable(&text),
        (Request::Get, Object::Container(members)) => {
            format!(
                "{{{}}}",
                members.iter().map(|(name, _)| syntax::member(name)).collect::<Vec<_>>().join(" ")
            )
        }
        (Request::AsHex, Object::Integer(value)) => format!("{value:#X}"),
        (Request::AsHex, _) => return Err(invalid("only an integer has .AS_HEX")),
        (Request::Set(_), Object::Container(_)) => {
            return Err(invalid("a container cannot be set in one step"));
        }
        (Request::Set(_), _) if !is_settable => {
            return Err(invalid("this is a record of what happened, and cannot be set"));
        }
        (Request::Set(text), Object::String(_)) => {
            let text = syntax::string(&text).ok_or_else(|| {
                invalid("a backslash starts an escape such as \\\\, \\n or \\x1B")
            })?;
            store.set(&volume, &path, &text)?;
            syntax::printable(&text)
        }
        (Request::Set(text), Object::Integer(_)) => {
            let value = syntax::integer(&text).ok_or_else(|| {
                invalid("this takes an integer of 32 bits, in decimal or as 0x1F")
            })?;
            match (path.as_str(), value) {
                ("ATTENTION", 0) => {
                    let last = store.news(attended(store)?)?.pop();
                    last.map_or(Ok(()), |(number, ..)| {
                        store.set("", ATTENDED, &number.to_string())
                    })?;
                }
                ("ATTENTION", _) => {
                    return Err(invalid("only the server raises attention; 0 clears it"));
                }
                _ => store.set(&volume, &path, &value.to_string())?,
            }
            value.to_string()
        }
    })
}

/// An object, with its volume if it has one, and its path below that or below `/MEMRI`.
struct Found {
    volume: String,
    path: String,
    object: Object,
}

fn find(store: &dyn Store, names: &[String]) -> Result<Found> {
    let is = |index: usize, name: &str| {
        names.get(index).is_some_and(|own| own.eq_ignore_ascii_case(name))
    };
    // Only the part of the tree that the query leads into is built.
    let unopened = |names: Vec<String>| {
        Object::Container(
            names.into_iter().map(|name| (name, Object::Container(Vec::new()))).collect(),
        )
    };
    let (mut volume, mut depth) = (String::new(), 1);
    let mut object = match names {
        [] => {
            return Ok(Found {
                volume,
                path: String::new(),
                object: unopened(vec!["MEMRI".to_owned()]),
            });
        }
        [root, ..] if !is(0, "MEMRI") => return Err(absent(root)),
        [_, _, wanted, ..] if is(1, "VOLUMES") => {
            (volume, depth) = (pick(store.volumes()?, wanted, |id| id)?, 3);
            let (history, events) = store.volume(&volume)?;
            let settings = tree::SETTABLE
                .iter()
                .map(|&path| Ok((path, store.setting(&volume, path)?)))
                .collect::<Result<Vec<_>>>()?;
            tree::volume(&history, &events, |path| {
                settings.iter().find(|setting| setting.0 == path)?.1.clone()
            })
        }
        _ => {
            let level = store
                .setting("", ATTENTION_LEVEL)?
                .and_then(|level| level.parse().ok())
                .unwrap_or(1);
            let news = if is(1, "VOLUMES") { Vec::new() } else { store.news(attended(store)?)? };
            let mut raised: Vec<_> = news
                .into_iter()
                .filter(|news| tree::level(news.2) >= level)
                .map(|news| news.1)
                .collect();
            raised.sort();
            raised.dedup();
            let members = [
                ("VOLUMES", unopened(store.volumes()?)),
                ("ATTENTION", Object::Integer((!raised.is_empty()).into())),
                (ATTENTION_LEVEL, Object::Integer(level)),
                ("ATTENTION_VOLUMES", unopened(raised)),
            ];
            Object::Container(
                members.into_iter().map(|(name, member)| (name.to_owned(), member)).collect(),
            )
        }
    };
    let mut path = Vec::new();
    for wanted in &names[depth..] {
        let Object::Container(members) = object else { return Err(absent(wanted)) };
        let (name, member) = pick(members, wanted, |member| &member.0)?;
        path.push(name);
        object = member;
    }
    Ok(Found { volume, path: path.join("/"), object })
}

fn attended(store: &dyn Store) -> Result<u64> {
    Ok(store.setting("", ATTENDED)?.and_then(|number| number.parse().ok()).unwrap_or(0))
}

/// The item that has this name, exactly or else in another letter case.
fn pick<T>(mut items: Vec<T>, wanted: &str, name: impl Fn(&T) -> &String) -> Result<T> {
    let exact = items.iter().position(|item| name(item) == wanted);
    let index =
        exact.or_else(|| items.iter().position(|item| name(item).eq_ignore_ascii_case(wanted)));
    index.map(|index| items.swap_remove(index)).ok_or_else(|| absent(wanted))
}

fn absent(name: &str) -> Error {
    Error::new(ErrorKind::NotFound, format!("there is no {} there", syntax::member(name)))
}
