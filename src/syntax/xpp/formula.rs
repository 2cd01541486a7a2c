//! A formula of XPPAUT as a formula of lotka.
//!
//! XPPAUT has three levels of operators, each read from the left: `+ - |`, then `* / &`, then
//! `^` with the comparisons. So `2^3^2` is 64, and `1 < 2 + 3` is 4. Truth is the number 1.

use super::declaration::{Role, is_name};
use super::lines::{MAX_EXPANSION, SourceLine};
use super::names::{Declared, Names, is_taken};
use super::term::{Level, Translated};
use crate::syntax::source::Diagnostic;
use rustc_hash::FxHashMap;

/// Each level here can become two brackets in lotka.
const MAX_DEPTH: usize = crate::syntax::MAX_NESTING / 2;

const LEVELS: [&[&str]; 3] =
    [&["+", "-", "|"], &["*", "/", "&"], &["^", "**", "<", ">", "<=", ">=", "==", "!="]];

const UNARY: [&str; 19] = [
    "sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "ln", "sqrt", "abs", "sign", "asin",
    "acos", "atan", "log10", "heav", "flr", "not",
];
const BINARY: [&str; 6] = ["min", "max", "mod", "atan2", "delay", "shift"];
const RANDOM: [&str; 3] = ["ran", "normal", "poisson"];
const SPECIAL: [&str; 8] =
    ["besselj", "bessely", "besseli", "erf", "erfc", "lgamma", "del_shft", "hom_bcs"];

pub fn is_built_in(name: &str) -> bool {
    let name = name.to_lowercase();
    [&UNARY[..], &BINARY, &["t", "pi", "if", "sum"]].iter().any(|list| list.contains(&&*name))
}

/// What the formulas of one file have in common.
#[derive(Default)]
pub struct FileContext {
    pub names: Names,
    pub is_map: bool,
    /// The states that some `delay` looks back on.
    pub delayed: Vec<String>,
    pub first_delay: Option<SourceLine>,
    pub warnings: Vec<Diagnostic>,
    work: usize,
    /// How many names have been replaced by their values at some [`Moment`].
    pub replaced: usize,
}

/// When a formula is worked out. The values are those of states, by their spellings in lotka.
#[derive(Clone, Copy)]
pub enum Moment<'a> {
    /// All along the run.
    Present,
    /// Once, before the run, when the time is 0.
    Start(&'a FxHashMap<String, Translated>),
    /// In an event that has changed some states. Fixed quantities do not follow them yet.
    Event(&'a FxHashMap<String, Translated>),
}

pub struct Reader<'a> {
    context: &'a mut FileContext,
    line: &'a SourceLine,
    tokens: Vec<String>,
    at: usize,
    depth: usize,
    /// Names that stand for something else here: arguments, and `i'` in a sum.
    locals: Vec<(String, Translated)>,
    /// The place of the fixed quantity that is being defined.
    order: Option<usize>,
    moment: Moment<'a>,
}

type Read = Result<Translated, Diagnostic>;

/// An argument's name, and how the function's formula spells it.
pub fn argument(name: &str) -> (String, Translated) {
    // In lotka a function of `t` moves the states in it to that time.
    let spelling = if is_taken(name) || name == "t" { format!("{name}_") } else { name.to_owned() };
    (name.to_owned(), Translated::atom(spelling))
}

impl FileContext {
    pub fn translate(
        &mut self,
        line: &SourceLine,
        formula: &str,
        locals: &[(String, Translated)],
        order: Option<usize>,
    ) -> Read {
        Reader { locals: locals.to_vec(), order, ..self.reader(line, formula, Moment::Present) }
            .whole()
    }

    pub fn translate_at(&mut self, line: &SourceLine, formula: &str, moment: Moment) -> Read {
        self.reader(line, formula, moment).whole()
    }

    fn reader<'a>(
        &'a mut self,
        line: &'a SourceLine,
        formula: &str,
        moment: Moment<'a>,
    ) -> Reader<'a> {
        let tokens = tokens(formula, &self.names);
        Reader {
            context: self,
            line,
            tokens,
            at: 0,
            depth: 0,
            locals: Vec::new(),
            order: None,
            moment,
        }
    }
}

fn tokens(formula: &str, names: &Names) -> Vec<String> {
    let mut tokens = Vec::new();
    let mut rest = formula.trim_start();
    while let Some(first) = rest.chars().next() {
        let word =
            rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len());
        let length = match first {
            _ if let Some(length) = names.unusual_at(rest) => length,
            '0'..='9' | '.' => number_length(rest).max(1),
            'i' | 'I' if rest[1..].starts_with('\'') => 2,
            _ if word > 0 => word,
            _ if ["**", "<=", ">=", "==", "!="].iter().any(|pair| rest.starts_with(pair)) => 2,
            _ => first.len_utf8(),
        };
        tokens.push(rest[..length].to_owned());
        rest = rest[length..].trim_start();
    }
    tokens
}

/// The length of the number that `text` starts with, as C's `atof` reads it.
pub fn number_length(text: &str) -> usize {
    let is = |at: usize, any: &[u8]| {
        usize::from(text.as_bytes().get(at).is_some_and(|b| any.contains(b)))
    };
    let digits = |at: usize| text[at..].bytes().take_while(u8::is_ascii_digit).count();
    let sign = is(0, b"+-");
    let whole = digits(sign);
    let point = sign + whole + is(sign + whole, b".");
    let mantissa = point + digits(point);
    if whole + digits(point) == 0 {
        return 0;
    }
    if is(mantissa, b"eE") == 0 {
        return mantissa;
    }
    let exponent = mantissa + 1 + is(mantissa + 1, b"+-");
    if digits(exponent) == 0 { mantissa } else { exponent + digits(exponent) }
}

impl Reader<'_> {
    fn whole(mut self) -> Read {
        let term = self.level(0)?;
        self.expect("")?;
        Ok(term)
    }

    /// The formula of a function or a quantity in the place of its name, if the moment changes
    /// anything in it.
    fn written_out(
        &mut self,
        name: &str,
        arguments: &[Translated],
    ) -> Result<Option<Translated>, Diagnostic> {
        let Some((locals, formula)) = self.entry(name)?.body.clone() else { return Ok(None) };
        let locals = locals.into_iter().zip(arguments.iter().cloned()).collect();
        let (before, depth) = (self.context.replaced, self.depth);
        let term =
            Reader { locals, depth, ..self.context.reader(self.line, &formula, self.moment) }
                .whole()?;
        Ok((self.context.replaced > before).then(|| term.bracketed()))
    }

    /// A state or a parameter, by its spelling, as it is at the moment.
    fn value(&mut self, spelling: &str) -> Translated {
        let value = match self.moment {
            Moment::Start(_) if spelling == "t" => Some(Translated::integer(0)),
            Moment::Start(values) | Moment::Event(values) => values.get(spelling).cloned(),
            Moment::Present => None,
        };
        self.context.replaced += usize::from(value.is_some());
        value.unwrap_or_else(|| Translated::atom(spelling))
    }

    fn peek(&self) -> &str {
        self.tokens.get(self.at).map_or("", String::as_str)
    }

    fn next(&mut self) -> String {
        let token = self.peek().to_owned();
        self.at += 1;
        token
    }

    fn expect(&mut self, wanted: &str) -> Result<(), Diagnostic> {
        let message = match (self.next(), wanted) {
            (found, _) if found.eq_ignore_ascii_case(wanted) => return Ok(()),
            (found, _) if found.is_empty() => {
                (found, format!("the formula ends without `{wanted}`"))
            }
            (found, "") => (found.clone(), format!("an operator is missing before `{found}`")),
            (found, _) => (found.clone(), format!("`{wanted}` should stand where `{found}` does")),
        };
        Err(self.line.error(&message.0, message.1))
    }

    /// Counts text that is written, since sums and `mod` repeat their parts.
    fn charge(&mut self, term: Translated) -> Read {
        self.context.work += term.len() / 16 + 1;
        if term.len() > MAX_EXPANSION / 16 || self.context.work > MAX_EXPANSION {
            return Err(self.line.error("", "this formula is too large to write out"));
        }
        Ok(term)
    }

    fn level(&mut self, level: usize) -> Read {
        let Some(operators) = LEVELS.get(level) else { return self.operand() };
        let mut left = self.level(level + 1)?;
        while operators.contains(&self.peek()) {
            let operator = self.next();
            let right = self.level(level + 1)?;
            let is_arithmetic = !["|", "&"].contains(&operator.as_str());
            if is_arithmetic && (left.is_bare_comparison() || right.is_bare_comparison()) {
                let message =
                    "XPPAUT compares before it adds or multiplies, and so does lotka here";
                let warning = self.line.error("", message);
                self.context
                    .warnings
                    .push(warning.help("put each side of a comparison in brackets"));
            }
            left = self.charge(Translated::join(left, &operator, right))?;
        }
        Ok(left)
    }

    fn operand(&mut self) -> Read {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.line.error("", format!("this is nested more than {MAX_DEPTH} deep")));
        }
        let token = self.next();
        let is_word = is_name(&token) || self.context.names.get(&token).is_some();
        let term = match token.as_str() {
            "-" => self.level(2)?.negated(),
            "+" => self.level(2)?,
            "(" => {
                let inner = self.level(0)?;
                self.expect(")")?;
                inner.bracketed()
            }
            "" => return Err(self.line.error("", "the formula stops short")),
            _ if number_length(&token) > 0 && !is_word => Translated::number(&token),
            _ if is_word && self.peek() == "(" => self.call(&token)?,
            _ if is_word || token.len() == 2 && token.ends_with('\'') => self.name(&token)?,
            _ => return Err(self.line.error(&token, format!("`{token}` has no meaning here"))),
        };
        self.depth -= 1;
        self.charge(term)
    }

    fn entry(&self, name: &str) -> Result<&Declared, Diagnostic> {
        self.context.names.get(name).ok_or_else(|| {
            let help = match self.context.names.closest(name) {
                Some(close) => format!("did you mean `{close}`?"),
                None => format!("a parameter is declared with `par {name}=1`"),
            };
            self.line.error(name, format!("`{name}` is not declared")).help(help)
        })
    }

    fn name(&mut self, name: &str) -> Read {
        if let Some((_, term)) = self.locals.iter().rfind(|(n, _)| n.eq_ignore_ascii_case(name)) {
            return Ok(term.clone());
        }
        if let constant @ ("t" | "pi") = name.to_lowercase().as_str() {
            return Ok(self.value(constant));
        }
        let entry = self.entry(name)?;
        let spelling = entry.spelling.clone();
        match entry.kind {
            Role::Fixed | Role::Derived if matches!(self.moment, Moment::Start(_)) => {
                if entry.kind == Role::Fixed {
                    let message = format!(
                        "XPPAUT has not worked out `{name}` before its first run, and takes 0"
                    );
                    let help =
                        format!("lotka takes its value at the start; both agree on `!{name}=…`");
                    self.context.warnings.push(self.line.error(name, message).help(help));
                }
                return Ok(self.written_out(name, &[])?.unwrap_or(Translated::atom(spelling)));
            }
            Role::Function(_) => {
                return Err(self.line.error(name, format!("`{name}` needs arguments")));
            }
            Role::Fixed if self.order == Some(entry.order) => {
                return Err(self
                    .line
                    .refuse(name, "fixed quantities that use their own last value"));
            }
            Role::Fixed if self.order.is_some_and(|order| order < entry.order) => {
                let warning =
                    self.line.error(name, format!("`{name}` is used above its definition"));
                let help =
                    "XPPAUT takes its value from the step before; lotka takes the present one";
                self.context.warnings.push(warning.help(help));
            }
            _ => {}
        }
        Ok(self.value(&spelling))
    }

    /// The arguments of `delay` or `shift`, whose first is a name and not its value.
    fn name_and_amount(&mut self, function: &str) -> Result<(Translated, Translated), Diagnostic> {
        let moment = std::mem::replace(&mut self.moment, Moment::Present);
        self.expect("(")?;
        let name = self.level(0)?;
        self.moment = moment;
        if self.next() != "," {
            return Err(self.line.error(function, format!("`{function}` takes 2 arguments")));
        }
        let amount = self.level(0)?;
        self.expect(")")?;
        Ok((name, amount))
    }

    fn arguments(&mut self, name: &str, count: usize) -> Result<Vec<Translated>, Diagnostic> {
        self.expect("(")?;
        let mut arguments = vec![self.level(0)?];
        while self.peek() == "," {
            self.at += 1;
            arguments.push(self.level(0)?);
        }
        self.expect(")")?;
        if arguments.len() != count {
            let message =
                format!("`{name}` is given {} arguments, and takes {count}", arguments.len());
            return Err(self.line.error(name, message));
        }
        Ok(arguments)
    }

    fn after(&mut self, word: &str) -> Read {
        self.expect(word)?;
        Ok(self.arguments(word, 1)?.remove(0))
    }

    fn call(&mut self, written: &str) -> Read {
        let name = written.to_lowercase();
        if name == "if" {
            let condition = self.arguments("if", 1)?.remove(0);
            return Ok(Translated::choice(&condition, &self.after("then")?, &self.after("else")?));
        }
        if name == "sum" {
            return self.sum();
        }
        if UNARY.contains(&name.as_str()) {
            return Ok(Translated::unary(&name, self.arguments(written, 1)?.remove(0)));
        }
        if name == "delay" || name == "shift" {
            let (first, amount) = self.name_and_amount(written)?;
            return if name == "delay" {
                self.delay(&first, &amount)
            } else {
                self.shift(&first, &amount)
            };
        }
        if BINARY.contains(&name.as_str()) {
            let arguments = self.arguments(written, 2)?;
            return Ok(Translated::binary(&name, &arguments[0], &arguments[1]));
        }
        match self.context.names.get(written) {
            Some(Declared { kind: Role::Function(count), spelling, .. }) => {
                let spelling = spelling.clone();
                let arguments = self.arguments(written, *count)?;
                let inlined = match self.moment {
                    Moment::Present => None,
                    _ => self.written_out(written, &arguments)?,
                };
                Ok(inlined.unwrap_or_else(|| Translated::call(&spelling, &arguments)))
            }
            Some(_) => {
                let error = self.line.error(written, format!("`{written}` is not a function"));
                Err(error.help("write a product with `*`, and a delayed value as `delay(x, tau)`"))
            }
            None if RANDOM.contains(&name.as_str()) => {
                Err(self.line.refuse(written, &format!("noise (`{name}`)")))
            }
            None if SPECIAL.contains(&name.as_str()) => {
                Err(self.line.refuse(written, &format!("function `{name}`")))
            }
            None => Err(self.line.error(written, format!("there is no function `{written}`"))),
        }
    }

    fn delay(&mut self, state: &Translated, lag: &Translated) -> Read {
        let state = state.text(Level::Sum);
        if self.context.is_map {
            return Err(self.line.refuse("delay", "delays in maps"));
        }
        if matches!(self.moment, Moment::Start(_)) {
            return Err(self.line.refuse("delay", "delays in what is worked out before the run"));
        }
        if self.context.names.spelled(&state).is_none_or(|entry| entry.kind != Role::Rate) {
            return Err(self.line.error("delay", "the first argument of `delay` must be a state"));
        }
        if self.locals.iter().any(|(name, term)| {
            name.eq_ignore_ascii_case("t")
                || term.text(Level::Sum) == state && name.eq_ignore_ascii_case(&state)
        }) {
            return Err(self.line.refuse("delay", "`delay` of a function's argument"));
        }
        let term = Translated::atom(format!("{state}(t - {})", lag.text(Level::Product)));
        self.context.first_delay.get_or_insert_with(|| self.line.clone());
        if !self.context.delayed.contains(&state) {
            self.context.delayed.push(state);
        }
        Ok(term)
    }

    fn shift(&mut self, first: &Translated, offset: &Translated) -> Read {
        let offset = offset
            .whole()
            .ok_or_else(|| self.line.refuse("shift", "`shift` by a variable amount"))?;
        let first = self.context.names.spelled(&first.text(Level::Sum));
        let first = first.ok_or_else(|| {
            self.line.error("shift", "the first argument of `shift` must be a name")
        })?;
        match self.context.names.shifted(first, offset).map(|entry| entry.spelling.clone()) {
            Some(spelling) => Ok(self.value(&spelling)),
            None => Err(self.line.error("shift", "this `shift` runs past the names of its kind")),
        }
    }

    /// `sum(0, 9)of(…)`, written out by reading its body once for each `i'`.
    fn sum(&mut self) -> Read {
        let limits = self.arguments("sum", 2)?;
        let (Some(first), Some(last)) = (limits[0].whole(), limits[1].whole()) else {
            return Err(self.line.refuse("sum", "sums between variable limits"));
        };
        if first > last {
            return Err(self.line.error("sum", "this sum has no terms"));
        }
        let body = self.at;
        let term_at = |reader: &mut Self, i: i64| {
            reader.at = body;
            reader.locals.push(("i'".to_owned(), Translated::integer(i)));
            let term = reader.after("of");
            reader.locals.pop();
            term
        };
        let mut total = term_at(self, first)?;
        for i in first + 1..=last {
            let term = term_at(self, i)?;
            total = self.charge(Translated::join(total, "+", term))?;
        }
        Ok(total)
    }
}
