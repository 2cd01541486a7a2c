//! Tables as CSV.

use super::file::Written;
use super::json;
use super::number::Numeral;
use crate::algebra::Cond;
use crate::halt;
use crate::language::doc::Table;
use crate::language::{Record, Result, Value};
use std::io::{self, Write};

/// Text that a spreadsheet would run as a formula gets an apostrophe, its mark of plain text.
fn inert(text: String) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text }
}

fn cell(value: &Value) -> Result<String> {
    Ok(match value {
        Value::None => String::new(),
        Value::Scalar(e) => match Numeral::parts_of(e) {
            Some((re, None)) => re.text().into(),
            Some((re, Some(im))) => {
                let plus = if im.text().starts_with('-') { "" } else { "+" };
                format!("{}{plus}{}i", re.text(), im.text())
            }
            None => inert(e.to_string()),
        },
        Value::Text(text) => inert(text.to_string()),
        Value::Truth(Cond::Known(truth, _)) => truth.to_string(),
        Value::Truth(cond) if cond.doubt().is_none() => inert(cond.to_string()),
        Value::Truth(_) | Value::Undecided(_) => "undecided".into(),
        Value::Answer(answer) if value.as_answer::<Record>().is_none() => cell(&answer.data()?)?,
        _ => json::value(value)?.to_string(),
    })
}

pub fn write(table: Table, file: &mut dyn Write) -> Written {
    let mut writer = csv::Writer::from_writer(file);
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
