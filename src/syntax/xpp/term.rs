//! Pieces of lotka text that know when they need brackets, and whether they are conditions.

/// How tightly a piece of text holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Power,
    Atom,
}

#[derive(Clone)]
pub struct Translated {
    text: String,
    level: Level,
    /// Its value, if it is plain arithmetic on numbers.
    constant: Option<f64>,
    in_brackets: bool,
    is_step: bool,
}

/// `2e3` as `2e+3`, which lotka cannot take for a product with a parameter `e3`.
pub fn signed_exponent(number: &str) -> String {
    match number.split_once(['e', 'E']) {
        Some((mantissa, power)) if !power.starts_with(['+', '-']) => format!("{mantissa}e+{power}"),
        _ => number.to_owned(),
    }
}

impl Translated {
    fn new(text: String, level: Level) -> Self {
        Self { text, level, constant: None, in_brackets: false, is_step: false }
    }

    pub fn atom(text: impl Into<String>) -> Self {
        Self::new(text.into(), Level::Atom)
    }

    pub fn number(written: &str) -> Self {
        Self { constant: written.parse().ok(), ..Self::atom(signed_exponent(written)) }
    }

    /// A number that may have a sign.
    pub fn signed(written: &str) -> Self {
        let size = Self::number(written.trim_start_matches(['+', '-']));
        if written.starts_with('-') { size.negated() } else { size }
    }

    pub fn integer(value: i64) -> Self {
        Self::signed(&value.to_string())
    }

    pub fn len(&self) -> usize {
        self.text.len()
    }

    pub fn whole(&self) -> Option<i64> {
        self.constant.filter(|value| value.fract() == 0.0 && value.abs() < 1e9).map(|v| v as i64)
    }

    /// Whether its only values are 0 and 1.
    pub fn is_truth(&self) -> bool {
        self.level < Level::Sum || self.is_step
    }

    pub fn is_bare_comparison(&self) -> bool {
        self.level == Level::Comparison && !self.in_brackets
    }

    /// As a number that holds together at least as tightly as `level`.
    pub fn text(&self, level: Level) -> String {
        match self.level {
            own if own < Level::Sum => format!("if({}, 1, 0)", self.text),
            own if own < level => format!("({})", self.text),
            _ => self.text.clone(),
        }
    }

    /// As a condition: any number but zero is true.
    fn condition(&self, level: Level) -> String {
        match self.level {
            own if own >= Level::Sum => format!("{} != 0", self.text),
            own if own < level => format!("({})", self.text),
            _ => self.text.clone(),
        }
    }

    pub fn bracketed(self) -> Self {
        Self { in_brackets: true, ..self }
    }

    pub fn negated(self) -> Self {
        let text = format!("-{}", self.text(Level::Power));
        Self { constant: self.constant.map(|value| -value), ..Self::new(text, Level::Product) }
    }

    pub fn join(left: Self, operator: &str, right: Self) -> Self {
        use Level::*;
        let spaced = |level| format!("{} {operator} {}", left.text(Sum), right.text(level));
        let logic =
            |word, level| format!("{} {word} {}", left.condition(level), right.condition(level));
        let (text, level) = match operator {
            "|" => (logic("or", Or), Or),
            "&" => (logic("and", And), And),
            "+" | "-" => (spaced(Product), Sum),
            "*" | "/" => {
                (format!("{}{operator}{}", left.text(Product), right.text(Power)), Product)
            }
            "^" | "**" => (format!("{}^{}", left.text(Atom), right.text(Atom)), Power),
            _ => (spaced(Sum), Comparison),
        };
        let constant = left.constant.zip(right.constant).and_then(|(a, b)| match operator {
            "+" => Some(a + b),
            "-" => Some(a - b),
            "*" => Some(a * b),
            "/" => Some(a / b),
            _ => None,
        });
        Self { constant, ..Self::new(text, level) }
    }

    pub fn call(name: &str, arguments: &[Self]) -> Self {
        let arguments: Vec<String> = arguments.iter().map(|term| term.text(Level::Sum)).collect();
        Self::atom(format!("{name}({})", arguments.join(", ")))
    }

    pub fn choice(condition: &Self, then: &Self, otherwise: &Self) -> Self {
        let (then, otherwise) = (then.text(Level::Sum), otherwise.text(Level::Sum));
        Self::atom(format!("if({}, {then}, {otherwise})", condition.condition(Level::Or)))
    }

    pub fn unary(name: &str, argument: Self) -> Self {
        let x = argument.text(Level::Sum);
        match name {
            "asin" | "acos" | "atan" => Self::atom(format!("arc{}({x})", &name[1..])),
            "log10" => Self::new(format!("log({x})/log(10)"), Level::Product),
            "heav" => Self { is_step: true, ..Self::atom(format!("heaviside({x})")) },
            "flr" => Self::atom(format!("floor({x})")),
            "not" => {
                Self::new(format!("not {}", argument.condition(Level::Comparison)), Level::And)
            }
            _ => Self::atom(format!("{name}({x})")),
        }
    }

    pub fn binary(name: &str, first: &Self, second: &Self) -> Self {
        let (a, b) = (first.text(Level::Product), second.text(Level::Power));
        match name {
            "mod" => {
                let usual = format!("{a} - {b}*floor({a}/{b})");
                // XPPAUT takes C's remainder, which has the sign of a, and adds b if it is negative.
                let rest = format!("{a} + {b}*floor(-({a})/{b})");
                let unusual = format!("{rest} + if({a} < 0 and {rest} > 0, 2*{b}, 0)");
                match second.constant {
                    Some(divisor) if divisor > 0.0 => Self::new(usual, Level::Sum),
                    Some(_) => Self::new(unusual, Level::Sum),
                    None => Self::atom(format!("if({b} > 0, {usual}, {unusual})")),
                }
            }
            "atan2" => Self::atom(format!(
                "if({b} == 0, sign({a})*pi/2, arctan({a}/{b}) + if({b} > 0, 0, if({a} < 0, -pi, pi)))"
            )),
            _ => Self::call(name, &[first.clone(), second.clone()]),
        }
    }
}
