//! The forms that the values in an ENVI header take.

use std::str::FromStr;

use crate::raster::sample::{ByteOrder, Sample};

/// Returns the value of the `data type` field for samples of this type.
pub(super) fn data_type(sample: Sample) -> u8 {
    match sample {
        Sample::U8 => 1,
        Sample::I16 => 2,
        Sample::I32 => 3,
        Sample::F32 => 4,
        Sample::F64 => 5,
        Sample::U16 => 12,
        Sample::U32 => 13,
        Sample::I64 => 14,
        Sample::U64 => 15,
    }
}

/// Parses the value of the `data type` field.
pub(super) fn parse_data_type(text: &str) -> Option<Sample> {
    let number: u8 = parse_whole_number(text)?;
    Sample::ALL.iter().copied().find(|&sample| data_type(sample) == number)
}

/// Returns the value of the `byte order` field for this order.
pub(super) fn byte_order_code(order: ByteOrder) -> &'static str {
    match order {
        ByteOrder::Little => "0",
        ByteOrder::Big => "1",
    }
}

/// Parses the value of the `byte order` field.
pub(super) fn parse_byte_order(text: &str) -> Option<ByteOrder> {
    ByteOrder::ALL.iter().copied().find(|&order| byte_order_code(order) == text)
}

/// Parses a whole number, which may be written with a fraction of zeros, as in `12.000`.
pub(super) fn parse_whole_number<T: FromStr>(text: &str) -> Option<T> {
    let digits = match text.split_once('.') {
        Some((whole, fraction)) if fraction.bytes().all(|digit| digit == b'0') => whole,
        _ => text,
    };
    digits.parse().ok()
}

/// Splits a list such as `{1, 2, 3}` into its items.
pub(super) fn list_items(list: &str) -> impl Iterator<Item = &str> {
    list.trim_matches(['{', '}']).split(',').map(str::trim)
}

/// Joins `items` into a list such as `{1, 2, 3}`.
pub(super) fn format_list(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    format!("{{{}}}", items.join(", "))
}
