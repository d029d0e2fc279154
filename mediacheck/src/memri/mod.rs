//! Answers queries in the language of "Media Error Monitoring and Reporting Information (MEMRI)".
//!
//! MEMRI lets a monitoring program ask about the health of media in a uniform way. It presents
//! everything as a tree of objects, each of which is an integer, a string, or a container of other
//! objects. A query is the path of an object, optionally followed by a request:
//!
//! ```text
//! /MEMRI/VOLUMES                              lists the media, which MEMRI calls volumes
//! /MEMRI/VOLUMES/AA23/RECOMMENDATIONS/ACTION  says what to do about one of them
//! /MEMRI/ATTENTION.DATA_TYPE                  gives the type of an object
//! /MEMRI/ATTENTION=0                          sets an object
//! ```
//!
//! Each response is one line of printable ASCII. `syntax` parses a query, `lookup` finds its
//! object, and this file carries the request out. `docs/memri.md` describes the whole tree.

mod attention;
mod lookup;
mod object;
mod store;
mod syntax;
mod volume;

use lookup::Found;
use object::Object;
pub use store::{Event, ReadingVerdict, Store, VolumeRecord};
use syntax::Request;
use unspool_core::{Error, ErrorKind, Result};

/// Returns the response to one query.
///
/// Fails with [`ErrorKind::NotFound`] if the path leads to no object, and with
/// [`ErrorKind::InvalidArgument`] if the query is malformed or does not suit its object.
pub fn respond(store: &dyn Store, query: &str) -> Result<String> {
    let Some(query) = syntax::parse_query(query) else {
        return Err(invalid_query(
            "a query is a path such as /MEMRI/VOLUMES, then .DATA_TYPE, .AS_HEX or =VALUE",
        ));
    };
    let found = lookup::find(store, &query.path)?;

    match query.request {
        Request::Get => Ok(found.object.to_response()),
        Request::DataType => Ok(found.object.data_type().to_owned()),
        Request::AsHex => match found.object {
            Object::Integer(value) => Ok(format!("{value:#X}")),
            _ => Err(invalid_query("only an integer has .AS_HEX")),
        },
        Request::Set(text) => set(store, &found, &text),
    }
}

/// Sets an object to the value in `text`, and returns that value as the response.
fn set(store: &dyn Store, found: &Found, text: &str) -> Result<String> {
    match found.object {
        Object::Container(_) => Err(invalid_query("a container cannot be set in one step")),
        _ if !found.is_settable() => {
            Err(invalid_query("this is a record of what happened, and cannot be set"))
        }
        Object::String(_) => set_string(store, found, text),
        Object::Integer(_) => set_integer(store, found, text),
    }
}

/// Sets an object that is a string, and returns the response.
fn set_string(store: &dyn Store, found: &Found, text: &str) -> Result<String> {
    let Some(value) = syntax::parse_string(text) else {
        return Err(invalid_query(r"a backslash starts an escape such as \\, \n or \x1B"));
    };
    store.set(&found.volume, &found.path, &value)?;
    Ok(syntax::escape_unprintable(&value))
}

/// Sets an object that is an integer, and returns the response.
fn set_integer(store: &dyn Store, found: &Found, text: &str) -> Result<String> {
    let Some(value) = syntax::parse_integer(text) else {
        return Err(invalid_query("this takes an integer of 32 bits, in decimal or as 0x1F"));
    };

    if found.path == attention::ATTENTION {
        if value != 0 {
            return Err(invalid_query("only the server raises attention; 0 clears it"));
        }
        attention::clear(store)?;
    } else {
        store.set(&found.volume, &found.path, &value.to_string())?;
    }
    Ok(value.to_string())
}

/// Makes the error for a query that is refused. Its message is escaped like any other response.
fn invalid_query(message: &str) -> Error {
    Error::new(ErrorKind::InvalidArgument, syntax::escape_unprintable(message))
}
