//! What each line of an `.ode` file declares. Formulas stay text here.

use super::lines::SourceLine;
use crate::syntax::source::Diagnostic;

pub enum Declaration {
    Comment(String),
    /// `par` and `number`: names and numbers as written.
    Values(Vec<(String, String)>),
    Init(Vec<(String, String)>),
    Options(Vec<(String, String)>),
    Define {
        name: String,
        kind: Role,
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
        crossing: Direction,
        condition: String,
        changes: Vec<(String, String)>,
    },
    /// Something that has no bearing on the solution, and why.
    Unused(&'static str),
    /// A line that XPPAUT passes over in silence.
    Stray,
}

/// How the condition of an event must meet zero.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Rising,
    Falling,
    /// `global 0 t {…}`, which fires once, at the start.
    Start,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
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

/// The first word of a line that is no equation, and the rest of it.
fn command(text: &str) -> Option<(&str, &str)> {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    let rest = rest.trim();
    // `p a=1` is a keyword and `p = 1` a name: what follows the space decides.
    let is_equation = word.contains(['=', '\'', '(', '/'])
        || word.starts_with(['!', '@'])
        || rest.starts_with(['=', '\'', '/'])
        || rest.starts_with('(') && rest.contains('=');
    (!is_equation).then_some((word, rest))
}

/// Whether the line is a keyword and its list of names.
pub fn is_list(text: &str) -> bool {
    command(text).is_some_and(|(word, rest)| {
        !rest.is_empty() && word.starts_with(['p', 'P', 'n', 'N', 'i', 'I'])
    })
}

/// XPPAUT takes any command that starts with a d for `done`.
pub fn is_end(text: &str) -> bool {
    command(text).is_some_and(|(word, _)| word.starts_with(['d', 'D']))
}

pub fn is_stray(text: &str) -> bool {
    text.starts_with('%')
        || text.starts_with("//")
        || command(text).is_some_and(|(word, rest)| Keyword::of(word, rest).is_none())
}

enum Keyword {
    Values,
    Init,
    Global,
    Aux,
    Unused(&'static str),
    Refused(&'static str),
}

impl Keyword {
    /// XPPAUT tells its keywords apart by their first one or two letters.
    fn of(word: &str, rest: &str) -> Option<Self> {
        let word = word.to_lowercase();
        // `table` may be cut short or run on, but "take it" is prose.
        let has_list = rest.contains(['=', '{', '%']);
        let is_meant =
            |full: &str| full.starts_with(&word) || has_list && word.starts_with(&full[..3]);
        Some(match word.as_bytes() {
            _ if rest.is_empty() => return None,
            [b'p' | b'n', ..] => Self::Values,
            [b'i', ..] => Self::Init,
            [b'g', ..] => Self::Global,
            [b'b', ..] => Self::Unused("boundary conditions are not solved for"),
            [b's', b'e', ..] => Self::Unused("named sets are not applied"),
            [b'o', b'n', ..] => Self::Unused("`only` does not limit what is saved"),
            [b'a', ..] if is_name(&word) && rest.contains('=') => Self::Aux,
            [b'a', b'u', b'x', ..] => Self::Aux,
            _ => Self::Refused(REFUSED.iter().find(|(full, _)| is_meant(full))?.1),
        })
    }
}

pub fn parse(line: &SourceLine) -> Result<Declaration, Diagnostic> {
    let text = line.text.as_str();
    if text.starts_with("#include") {
        return Err(line.refuse("#include", "`#include`"));
    }
    if line.is_comment() {
        return Ok(Declaration::Comment(text.trim_start_matches(['#', '"']).trim().to_owned()));
    }
    if is_stray(text) {
        return Ok(Declaration::Stray);
    }
    if let Some(options) = text.strip_prefix('@') {
        return Ok(Declaration::Options(pairs(options)));
    }
    if text.to_lowercase().replace(' ', "").contains("int{") {
        return Err(line.refuse("int", "Volterra integrals"));
    }
    let Some((word, rest)) = command(text) else { return equation(line) };
    Ok(match Keyword::of(word, rest) {
        Some(Keyword::Values) => Declaration::Values(pairs(rest)),
        Some(Keyword::Init) => Declaration::Init(pairs(rest)),
        Some(Keyword::Global) => event(line, rest)?,
        Some(Keyword::Aux) => {
            let (name, formula) = rest
                .split_once('=')
                .ok_or_else(|| line.error("", "this is written `aux name = formula`"))?;
            Declaration::Define {
                name: name.trim().into(),
                kind: Role::Aux,
                formula: formula.into(),
            }
        }
        Some(Keyword::Unused(why)) => Declaration::Unused(why),
        Some(Keyword::Refused(feature)) => return Err(line.refuse(word, feature)),
        None => Declaration::Stray,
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

fn event(line: &SourceLine, rest: &str) -> Result<Declaration, Diagnostic> {
    let malformed = || line.error("", "this is written `global 1 x - 1 {x = 0; y = y + 1}`");
    let (sign, rest) = rest.split_once(char::is_whitespace).ok_or_else(malformed)?;
    let (condition, changes) = rest.rsplit_once('{').ok_or_else(malformed)?;
    let condition = condition.replace(['{', '}'], "");
    let crossing = match sign {
        "1" | "+1" => Direction::Rising,
        "-1" => Direction::Falling,
        "0" if condition.trim().eq_ignore_ascii_case("t") => Direction::Start,
        "0" => return Err(line.refuse("0", "events on an exact zero, other than `global 0 t`")),
        _ => return Err(malformed()),
    };
    let changes = changes.strip_suffix('}').ok_or_else(malformed)?.split(';');
    let changes = changes.filter(|change| !change.trim().is_empty()).map(|change| {
        change.split_once('=').map(|(name, value)| (name.trim().to_owned(), value.to_owned()))
    });
    let changes =
        changes.collect::<Option<Vec<_>>>().filter(|c| !c.is_empty()).ok_or_else(malformed)?;
    Ok(Declaration::Event { crossing, condition, changes })
}

fn equation(line: &SourceLine) -> Result<Declaration, Diagnostic> {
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
        (name, Role::Rate)
    } else if let Some(name) = without("(t+1)") {
        (name, Role::Map)
    } else if let Some(name) = without("(0)") {
        return Ok(Declaration::Start { name: name.to_owned(), formula });
    } else if let Some(name) = left.strip_prefix('!') {
        (name, Role::Derived)
    } else if let Some((name, arguments)) = without(")").and_then(|head| head.split_once('(')) {
        let arguments: Vec<String> = arguments.split(',').map(str::to_owned).collect();
        if let Some(odd) = arguments.iter().find(|argument| !is_name(argument)) {
            return Err(line.error(odd, "the arguments of a function must be names"));
        }
        return Ok(Declaration::Function { name: name.to_owned(), arguments, formula });
    } else {
        (left.as_str(), Role::Fixed)
    };
    Ok(Declaration::Define { name: name.to_owned(), kind, formula })
}
