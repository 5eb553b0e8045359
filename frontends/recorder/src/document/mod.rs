//! TOML files as people write and save them.

mod spelling;
mod table;
mod text;

pub use table::{Table, Value, read_document};
pub use text::decode;
