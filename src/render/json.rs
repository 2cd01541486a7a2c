//! Answers, verdicts and errors as JSON.

use super::number::Numeral;
use crate::algebra::{Cond, Expr, Trust, Verdict};
use crate::language::{Claim, Record, Reply, Result, Value};
use crate::syntax::source::{Diagnostic, Span};
use std::fmt;

/// The work for writing one value.
const VALUE_WORK: u64 = 8;

/// JSON text. It is not kept as a tree, whose numbers would be rounded to floats.
#[derive(PartialEq)]
pub struct Json(String);

impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn plain(value: impl Into<serde_json::Value>) -> Json {
    Json(value.into().to_string())
}

fn array(items: impl IntoIterator<Item = Json>) -> Json {
    Json(format!("[{}]", items.into_iter().map(|item| item.0).collect::<Vec<_>>().join(",")))
}

fn object<'a>(fields: impl IntoIterator<Item = (&'a str, Json)>) -> Json {
    let fields = fields.into_iter().map(|(key, field)| format!("{}:{field}", plain(key)));
    Json(format!("{{{}}}", fields.collect::<Vec<_>>().join(",")))
}

/// A reader would take a number beyond the range of floats for 0 or infinity, so it is a formula.
fn scalar(e: &Expr) -> Json {
    match Numeral::parts_of(e) {
        Some((Numeral::Ordinary(re), None)) => Json(re),
        Some((Numeral::Ordinary(re), Some(Numeral::Ordinary(im)))) => {
            object([("re", Json(re)), ("im", Json(im))])
        }
        _ => plain(e.to_string()),
    }
}

pub fn value(value: &Value) -> Result<Json> {
    crate::halt::spend(VALUE_WORK);
    let undecided = |reason: &str| object([("undecided", plain(reason))]);
    Ok(match value {
        Value::Scalar(e) => scalar(e),
        Value::Truth(Cond::Known(truth, _)) => plain(*truth),
        Value::Truth(cond) if let Some(reason) = cond.doubt() => undecided(reason),
        Value::Truth(cond) => plain(cond.to_string()),
        Value::Text(text) => plain(&**text),
        Value::Point(point) => array(point.iter().map(scalar)),
        Value::List(items) => array(items.iter().map(self::value).collect::<Result<Vec<_>>>()?),
        Value::None => plain(()),
        Value::Undecided(reason) => undecided(reason),
        Value::Answer(answer) => match value.as_answer::<Record>() {
            Some(record) => {
                let fields =
                    record.fields.iter().map(|(name, field)| Ok((&name[..], self::value(field)?)));
                object(fields.collect::<Result<Vec<_>>>()?)
            }
            None => self::value(&answer.data()?)?,
        },
    })
}

/// The fields that are not null, between the line and the file.
fn placed<const N: usize>(span: &Span, fields: [(&str, Json); N]) -> Json {
    let given = fields.into_iter().filter(|(key, field)| *key == "value" || *field != plain(()));
    let (line, file) = (("line", plain(span.line())), ("file", plain(&span.source.name[..])));
    object([line].into_iter().chain(given).chain([file]))
}

/// The trust of an answer, or `None` if it is undecided, and the limits on what it means.
pub fn standing(reply: &Reply) -> (Option<Trust>, Vec<String>) {
    let doubt = if let Value::Answer(answer) = &reply.value {
        answer.count()
    } else {
        Some(reply.value.clone())
    };
    let (trust, mut notes) = (Some(reply.trust), reply.notes.clone());
    let trust = match (doubt, &reply.value) {
        (Some(Value::Undecided(reason)), Value::Answer(_)) => {
            notes.push(reason.to_string());
            trust
        }
        (Some(Value::Undecided(_)), _) => None,
        (_, Value::Truth(cond)) if cond.doubt().is_some() => None,
        _ => trust,
    };
    (trust, notes)
}

pub fn reply(reply: &Reply) -> Result<Json> {
    let (trust, notes) = standing(reply);
    let trust = trust.map_or("undecided", Trust::word);
    let notes = plain((!notes.is_empty()).then_some(notes));
    let fields = [("value", value(&reply.value)?), ("trust", plain(trust)), ("notes", notes)];
    Ok(placed(&reply.span, fields))
}

pub fn claim(claim: &Claim) -> Json {
    let (counterexample, reason) = match &claim.verdict {
        Verdict::Fails(point, _) if !point.is_empty() => {
            (object(point.iter().map(|(name, x)| (name.name(), scalar(x)))), None)
        }
        Verdict::Undecided(reason) => (plain(()), Some(reason.to_string())),
        _ if claim.counts_formulas => (plain(()), Some("as a count of formulas".into())),
        _ => (plain(()), None),
    };
    let fields = [
        ("verdict", plain(claim.word())),
        ("passed", plain(claim.passed())),
        ("trust", plain(claim.trust().map(|trust| trust.word()))),
        ("counterexample", counterexample),
        ("reason", plain(reason)),
    ];
    placed(&claim.span, fields)
}

pub fn error(error: &Diagnostic) -> Json {
    let message = ("error", plain(&error.message[..]));
    match &error.span {
        Some(span) => placed(span, [message, ("help", plain(error.help.as_deref()))]),
        None => object([("line", plain(0)), message]),
    }
}
