//! Macros for values that are spelled the same way on the command line, in JSON and in the catalog.

/// Defines an enum in which each variant has a fixed spelling.
///
/// The enum gets the constant `ALL` and the method `as_str`. `Display`, `FromStr` and serde all
/// use the same spellings, and parsing ignores letter case.
///
/// ```text
/// keywords! {
///     /// The side of a disk.
///     pub enum Side {
///         /// The side with the label.
///         Top = "top",
///         /// The other side.
///         Bottom = "bottom",
///     }
/// }
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! keywords {
    (
        $(#[$enum_attribute:meta])*
        $visibility:vis enum $name:ident {
            $($(#[$variant_attribute:meta])* $variant:ident = $spelling:literal,)+
        }
    ) => {
        $(#[$enum_attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        $visibility enum $name {
            $($(#[$variant_attribute])* $variant,)+
        }

        impl $name {
            /// Every value, in the order of declaration.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// Returns the spelling that is used on the command line and in JSON.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $spelling,)+
                }
            }
        }

        impl ::std::fmt::Display for $name {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl ::std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                for &value in Self::ALL {
                    if value.as_str().eq_ignore_ascii_case(text) {
                        return Ok(value);
                    }
                }
                let choices = [$($spelling),+].join(", ");
                Err($crate::invalid_argument(format!("{text:?} is not one of: {choices}")))
            }
        }

        $crate::serde_as_text!($name);
    };
}

/// Implements `Serialize` and `Deserialize` for a type through its `Display` and `FromStr`.
#[doc(hidden)]
#[macro_export]
macro_rules! serde_as_text {
    ($name:ident) => {
        impl ::serde::Serialize for $name {
            fn serialize<S: ::serde::Serializer>(
                &self,
                serializer: S,
            ) -> ::std::result::Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> ::serde::Deserialize<'de> for $name {
            fn deserialize<D: ::serde::Deserializer<'de>>(
                deserializer: D,
            ) -> ::std::result::Result<Self, D::Error> {
                let text = String::deserialize(deserializer)?;
                let parsed: $crate::Result<Self> = text.parse();
                parsed.map_err(|error| ::serde::de::Error::custom(error.message()))
            }
        }
    };
}
