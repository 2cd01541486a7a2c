//! What each line of an `.ode` file declares. Formulas stay text here.

use super::lines::Line;
use crate::syntax::source::Diagnostic;

pub enum Declaration {
    Comment(String),
    /// `par` and `number`: names and numbers as written.
    Values(Vec<(String, String)>),
    Init(Vec<(String, String)>),
    Options(Vec<(String, String)>),
    Define {
        name: String,
        kind: Kind,
        formula: String,
    },
    Function {
        name: String,
        arguments: Vec<String>,
        formula: String,
    },
    /// `x(0) = 1 - t`
    Start {
        name: String,
        formula: String,
    },
    /// `global 1 x - 1 {x = 0}`
    Event {
        rising: bool,
        condition: String,
        changes: Vec<(String, String)>,
    },
    /// Something that has no bearing on the solution, and why.
    Unused(&'static str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Parameter,
    Rate,
    Map,
    Fixed,
    Derived,
    Aux,
    Function(usize),
}

/// Keywords that lotka cannot honour, and what they bring.
const REFUSED: [(&str, &str); 8] = [
    ("wiener", "noise (`wiener`)"),
    ("markov", "Markov processes"),
    ("table", "tables"),
    ("volterra", "Volterra equations"),
    ("special", "`special` network functions"),
    ("solve", "algebraic equations (`solve`)"),
    ("export", "calls to compiled libraries (`export`)"),
    ("options", "option files"),
];

pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

pub fn parse(line: &Line) -> Result<Declaration, Diagnostic> {
    let text = line.text.as_str();
    if text.starts_with("#include") {
        return Err(line.refuse("#include", "`#include`"));
    }
    if line.is_comment() {
        return Ok(Declaration::Comment(text.trim_start_matches(['#', '"']).trim().to_owned()));
    }
    if let Some(options) = text.strip_prefix('@') {
        return Ok(Declaration::Options(pairs(options)));
    }
    if text.to_lowercase().replace(' ', "").contains("int{") {
        return Err(line.refuse("int", "Volterra integrals"));
    }
    // `p a=1` is a keyword and `p = 1` a name: what follows the space decides.
    match text.split_once(char::is_whitespace) {
        Some((word, rest)) if is_name(word) && !rest.trim().starts_with(['=', '\'', '/']) => {
            let is_function = rest.trim().starts_with('(') && rest.contains('=');
            if is_function { equation(line) } else { keyword(line, word, rest.trim()) }
        }
        _ => equation(line),
    }
}

/// XPPAUT tells its keywords apart by their first one or two letters.
fn keyword(line: &Line, word: &str, rest: &str) -> Result<Declaration, Diagnostic> {
    let lower = word.to_lowercase();
    let is = |start: &str| lower.starts_with(start);
    let abbreviates = |full: &str| full.starts_with(&lower) || is(&full[..3]);
    Ok(match () {
        _ if is("p") || is("n") => Declaration::Values(pairs(rest)),
        _ if is("i") => Declaration::Init(pairs(rest)),
        _ if is("g") => event(line, rest)?,
        _ if is("b") => Declaration::Unused("boundary conditions are not solved for"),
        _ if is("se") => Declaration::Unused("named sets are not applied"),
        _ if is("on") => Declaration::Unused("`only` does not limit what is saved"),
        _ if is("a") => {
            let (name, formula) = rest
                .split_once('=')
                .ok_or_else(|| line.error("", "this is written `aux name = formula`"))?;
            Declaration::Define {
                name: name.trim().into(),
                kind: Kind::Aux,
                formula: formula.into(),
            }
        }
        _ => {
            return Err(match REFUSED.iter().find(|(full, _)| abbreviates(full)) {
                Some((_, feature)) => line.refuse(word, feature),
                None => line.error(word, format!("`{word}` is not a keyword of XPPAUT")),
            });
        }
    })
}

/// `a=1, b = 2 c`, split on commas or spaces. A name alone gets an empty value.
fn pairs(list: &str) -> Vec<(String, String)> {
    let tight = list.split('=').map(str::trim).collect::<Vec<_>>().join("=");
    let items =
        tight.split(|c: char| c == ',' || c.is_whitespace()).filter(|item| !item.is_empty());
    let pair = |item: &str| {
        let (name, value) = item.split_once('=').unwrap_or((item, ""));
        (name.to_owned(), value.to_owned())
    };
    items.map(pair).collect()
}

fn event(line: &Line, rest: &str) -> Result<Declaration, Diagnostic> {
    let malformed = || line.error("", "this is written `global 1 x - 1 {x = 0; y = y + 1}`");
    let (sign, rest) = rest.split_once(char::is_whitespace).ok_or_else(malformed)?;
    let (condition, changes) = rest.rsplit_once('{').ok_or_else(malformed)?;
    let rising = match sign {
        "1" | "+1" => true,
        "-1" => false,
        "0" => return Err(line.refuse("0", "events on an exact zero (`global 0`)")),
        _ => return Err(malformed()),
    };
    let changes = changes.strip_suffix('}').ok_or_else(malformed)?.split(';');
    let changes = changes.filter(|change| !change.trim().is_empty()).map(|change| {
        change.split_once('=').map(|(name, value)| (name.trim().to_owned(), value.to_owned()))
    });
    let changes =
        changes.collect::<Option<Vec<_>>>().filter(|c| !c.is_empty()).ok_or_else(malformed)?;
    Ok(Declaration::Event { rising, condition: condition.replace(['{', '}'], ""), changes })
}

fn equation(line: &Line) -> Result<Declaration, Diagnostic> {
    let Some((left, formula)) = line.text.split_once('=') else {
        return Err(line.error("", "this line is neither an equation nor a keyword with its list"));
    };
    let (left, formula) = (left.split_whitespace().collect::<String>(), formula.to_owned());
    let without = |suffix: &str| {
        left.to_ascii_lowercase().ends_with(suffix).then(|| &left[..left.len() - suffix.len()])
    };
    let leibniz = without("/dt").and_then(|top| top.strip_prefix(['d', 'D']));
    let (name, kind) = if left == "0" {
        return Err(line.refuse("0", "algebraic equations (`0 = …`)"));
    } else if let Some(name) = without("'").or(leibniz) {
        (name, Kind::Rate)
    } else if let Some(name) = without("(t+1)") {
        (name, Kind::Map)
    } else if let Some(name) = without("(0)") {
        return Ok(Declaration::Start { name: name.to_owned(), formula });
    } else if let Some(name) = left.strip_prefix('!') {
        (name, Kind::Derived)
    } else if let Some((name, arguments)) = without(")").and_then(|head| head.split_once('(')) {
        let arguments: Vec<String> = arguments.split(',').map(str::to_owned).collect();
        if let Some(odd) = arguments.iter().find(|argument| !is_name(argument)) {
            return Err(line.error(odd, "the arguments of a function must be names"));
        }
        return Ok(Declaration::Function { name: name.to_owned(), arguments, formula });
    } else {
        (left.as_str(), Kind::Fixed)
    };
    Ok(Declaration::Define { name: name.to_owned(), kind, formula })
}
