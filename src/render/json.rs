//! Answers, verdicts and errors as JSON.

use crate::algebra::{Cond, Expr, Verdict};
use crate::eval::{Claim, Record, Reply, Result, Value};
use crate::syntax::source::{Diagnostic, Span};
use serde_json::{Map, Value as Json, json};

fn scalar(e: &Expr) -> Json {
    let whole = e.as_integer().map(Json::from);
    let finite = e.to_complex().filter(|z| {
        z.re.is_finite()
            && z.im.is_finite()
            && (z.norm() > 0.0 || e.sign().is_none_or(|sign| sign == 0))
    });
    let number =
        finite.map(|z| if z.im == 0.0 { json!(z.re) } else { json!({"re": z.re, "im": z.im}) });
    whole.or(number).unwrap_or_else(|| e.to_string().into())
}

pub fn value(value: &Value) -> Result<Json> {
    Ok(match value {
        Value::Scalar(e) => scalar(e),
        Value::Truth(Cond::Known(truth, _)) => json!(truth),
        Value::Truth(cond) if let Some(reason) = cond.doubt() => json!({"undecided": reason}),
        Value::Truth(cond) => cond.to_string().into(),
        Value::Text(text) => json!(&**text),
        Value::Point(point) => point.iter().map(scalar).collect(),
        Value::List(items) => items.iter().map(self::value).collect::<Result<_>>()?,
        Value::None => Json::Null,
        Value::Undecided(reason) => json!({"undecided": &**reason}),
        Value::Answer(answer) => match value.as_answer::<Record>() {
            Some(record) => {
                let fields = record
                    .fields
                    .iter()
                    .map(|(name, field)| Ok((name.clone(), self::value(field)?)));
                fields.collect::<Result<Map<_, _>>>()?.into()
            }
            None => self::value(&answer.data()?)?,
        },
    })
}

fn placed(span: &Span, mut fields: Json) -> Json {
    let mut all = Map::from_iter([("line".to_owned(), json!(span.line()))]);
    all.extend(
        fields
            .as_object_mut()
            .map(std::mem::take)
            .unwrap_or_default()
            .into_iter()
            .filter(|(key, field)| key == "value" || !field.is_null()),
    );
    all.insert("file".into(), json!(span.source.name));
    all.into()
}

pub fn reply(reply: &Reply) -> Result<Json> {
    let doubt = if let Value::Answer(answer) = &reply.value {
        answer.count()
    } else {
        Some(reply.value.clone())
    };
    let (trust, mut notes) = (reply.value.trust().word(), reply.notes.clone());
    let trust = match (doubt, &reply.value) {
        (Some(Value::Undecided(reason)), Value::Answer(_)) => {
            notes.push(reason.to_string());
            trust
        }
        (Some(Value::Undecided(_)), _) => "undecided",
        (_, Value::Truth(cond)) if cond.doubt().is_some() => "undecided",
        _ => trust,
    };
    Ok(placed(
        &reply.span,
        json!({"value": value(&reply.value)?, "trust": trust, "notes": (!notes.is_empty()).then_some(notes)}),
    ))
}

pub fn claim(claim: &Claim) -> Json {
    let (counterexample, reason) = match &claim.verdict {
        Verdict::Fails(point, _) if !point.is_empty() => (
            Some(
                point.iter().map(|(name, x)| (name.to_string(), scalar(x))).collect::<Map<_, _>>(),
            ),
            None,
        ),
        Verdict::Undecided(reason) => (None, Some(reason)),
        _ => (None, None),
    };
    let trust = claim.trust().map(|trust| trust.word());
    placed(
        &claim.span,
        json!({"verdict": claim.word(), "passed": claim.passed(), "trust": trust, "counterexample": counterexample, "reason": reason}),
    )
}

pub fn error(error: &Diagnostic) -> Json {
    let fields = json!({"error": error.message, "help": error.help});
    error
        .span
        .as_ref()
        .map_or(json!({"line": 0, "error": error.message}), |span| placed(span, fields))
}
