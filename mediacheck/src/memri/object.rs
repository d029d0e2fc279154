//! The objects that make up the MEMRI tree, and how each appears in a response.

use super::syntax;
use crate::metric::rounded;

/// A node of the tree. MEMRI has only these three types.
pub(super) enum Object {
    Integer(i32),
    String(String),
    /// Named objects, in the order in which a response lists them.
    Container(Vec<Member>),
}

/// An object in a container, with the name that it has there.
pub(super) struct Member {
    pub name: String,
    pub object: Object,
}

impl Member {
    /// Gives an object a name.
    pub fn new(name: impl Into<String>, object: Object) -> Self {
        Self { name: name.into(), object }
    }
}

impl Object {
    /// Makes a string from anything that can be printed.
    pub fn text(text: impl ToString) -> Self {
        Self::String(text.to_string())
    }

    /// Makes an integer from a measured value if possible, and a string otherwise. MEMRI has
    /// neither fractions nor integers of more than 32 bits.
    pub fn figure(value: f64) -> Self {
        let integer = value as i32;
        if f64::from(integer) == value {
            Self::Integer(integer)
        } else {
            Self::text(rounded(value))
        }
    }

    /// Makes a container whose members are named 1, 2 and so on.
    pub fn numbered_list(objects: impl IntoIterator<Item = Self>) -> Self {
        let mut members = Vec::new();
        for (index, object) in objects.into_iter().enumerate() {
            members.push(Member::new((index + 1).to_string(), object));
        }
        Self::Container(members)
    }

    /// Makes a container that only serves to list `names`. Each member is an empty container.
    pub fn list_of_names(names: Vec<String>) -> Self {
        let members = names.into_iter().map(|name| Member::new(name, Self::Container(Vec::new())));
        Self::Container(members.collect())
    }

    /// Returns the response to the request `.DATA_TYPE`.
    pub fn data_type(&self) -> &'static str {
        match self {
            Self::Integer(_) => "INTEGER",
            Self::String(_) => "STRING",
            Self::Container(_) => "CONTAINER",
        }
    }

    /// Returns the response to a plain query. A container lists its members' names in braces.
    pub fn to_response(&self) -> String {
        match self {
            Self::Integer(value) => value.to_string(),
            Self::String(text) => syntax::escape_unprintable(text),
            Self::Container(members) => {
                let names: Vec<String> =
                    members.iter().map(|member| syntax::quote_name(&member.name)).collect();
                format!("{{{}}}", names.join(" "))
            }
        }
    }
}
