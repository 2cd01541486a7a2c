//! Tables as CSV.

use super::file::Written;
use super::json;
use crate::eval::doc::Table;
use crate::eval::{Result, Value};
use crate::halt;
use serde_json::Value as Json;
use std::io::{self, Write};

/// Text that a spreadsheet would run as a formula gets an apostrophe, its mark of plain text.
fn inert(text: String) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text }
}

fn cell(value: &Value) -> Result<String> {
    Ok(match (json::value(value)?, value) {
        (Json::Null, _) => String::new(),
        (Json::String(text), _) => inert(text),
        (Json::Object(parts), Value::Scalar(_)) => {
            let im = parts["im"].to_string();
            format!("{}{}{im}i", parts["re"], if im.starts_with('-') { "" } else { "+" })
        }
        (Json::Object(_), Value::Undecided(_) | Value::Truth(_)) => "undecided".into(),
        (other, _) => other.to_string(),
    })
}

pub fn write(table: Table, file: &mut dyn Write) -> Written {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(file);
    if !table.header.is_empty() {
        writer.write_record(table.header.into_iter().map(inert)).map_err(io::Error::from)?;
    }
    for row in table.rows {
        halt::poll();
        writer
            .write_record(row.iter().map(cell).collect::<Result<Vec<_>>>()?)
            .map_err(io::Error::from)?;
    }
    Ok(writer.flush()?)
}
