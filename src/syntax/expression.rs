//! Builds expressions from what the grammar matched, and refuses those with two readings.

use super::grammar::{Pair, Rule, parts};
use super::layout::PlainLine;
use super::source::{Diagnostic, Span};
use super::symbols::is_name_part;
use super::tree::{
    Binding, Comparison, Connective, Decimal, Name, Node, NodeKind, Target, Tolerance,
};
use super::{MAX_NESTING, STYLE_OPTIONS, mistakes};
use unicode_normalization::UnicodeNormalization;

/// The most digits in a written number, and the largest exponent of ten after its `e`.
const MAX_DIGITS: usize = 10_000;

type Built = Result<Node, Diagnostic>;

#[derive(Clone, Copy)]
pub struct Builder<'a> {
    pub line: &'a PlainLine,
    /// A rate holds no points, so `(1 - 0,5)` in it can only be a decimal comma.
    in_equation: bool,
    depth: usize,
}

impl<'a> Builder<'a> {
    pub fn new(line: &'a PlainLine, in_equation: bool) -> Self {
        Self { line, in_equation, depth: 0 }
    }

    pub fn span(self, pair: &Pair) -> Span {
        self.line.span(pair.as_span().start()..pair.as_span().end())
    }

    pub fn name(self, pair: &Pair) -> Name {
        Name { text: pair.as_str().nfc().collect(), span: self.span(pair) }
    }

    pub fn target(self, pair: Pair) -> Target {
        let mut names = pair.clone().into_inner().map(|name| self.name(&name));
        match (pair.as_rule(), names.next()) {
            (Rule::initial, Some(state)) => Target::Initial(state),
            (Rule::function, Some(name)) => Target::Function(name, names.collect()),
            _ => Target::Name(self.name(&pair)),
        }
    }

    pub fn binding(self, pair: Pair) -> Result<Binding, Diagnostic> {
        let end = pair.as_span().end();
        let [target, value] = parts(pair).try_into().expect("a target and a value");
        let binding = Binding { target: self.target(target), value: self.node(value)? };
        mistakes::decimal_comma(self.line, end)?;
        Ok(binding)
    }

    pub fn bindings<'p>(
        self,
        pairs: impl IntoIterator<Item = Pair<'p>>,
    ) -> Result<Vec<Binding>, Diagnostic> {
        pairs.into_iter().map(|pair| self.binding(pair)).collect()
    }

    /// The builder for what lies `levels` further down the tree. Everything that walks the
    /// tree recurses, so its depth is bounded here.
    fn deeper(self, levels: usize, pair: &Pair) -> Result<Self, Diagnostic> {
        match self.depth + levels {
            depth if depth > MAX_NESTING => Err(mistakes::too_deep().at(&self.span(pair))),
            depth => Ok(Self { depth, ..self }),
        }
    }

    fn nodes(self, pairs: Vec<Pair>) -> Result<Vec<Node>, Diagnostic> {
        pairs.into_iter().map(|pair| self.node(pair)).collect()
    }

    pub fn node(self, mut pair: Pair) -> Built {
        // Most levels of precedence hold just the next one.
        while !matches!(pair.as_rule(), Rule::round | Rule::list) {
            let mut inner = pair.clone().into_inner();
            match (inner.next(), inner.next()) {
                (Some(only), None) => pair = only,
                _ => break,
            }
        }
        let span = self.span(&pair);
        let inner = parts(pair.clone());
        let kind = match pair.as_rule() {
            Rule::number => NodeKind::Number(decimal(pair.as_str()).map_err(|e| e.at(&span))?),
            Rule::name => NodeKind::Name(self.name(&pair).text),
            Rule::text => NodeKind::Text(pair.as_str().trim_matches('"').to_owned()),
            // Papers group with square brackets too.
            Rule::list if self.in_equation && inner.len() == 1 => {
                self.deeper(1, &pair)?.round(inner)?
            }
            Rule::list => NodeKind::List(self.deeper(1, &pair)?.nodes(inner)?),
            Rule::round => self.deeper(1, &pair)?.round(inner)?,
            Rule::sum | Rule::product => self.chain(pair.as_rule(), inner)?,
            Rule::relation => self.relation(inner)?,
            Rule::expression => NodeKind::Logic(Connective::Iff, self.nodes(inner)?),
            Rule::disjunction => NodeKind::Logic(Connective::Or, self.nodes(inner)?),
            Rule::conjunction => NodeKind::Logic(Connective::And, self.nodes(inner)?),
            Rule::factor | Rule::exponent | Rule::negation => return self.prefixed(inner),
            Rule::value | Rule::operand => return self.suffixed(inner),
            Rule::power => return self.deeper(inner.len() - 1, &pair)?.power(inner),
            Rule::implication => {
                let mut claims = self.deeper(inner.len() - 1, &pair)?.nodes(inner)?;
                let last = claims.pop().expect("a conclusion");
                return Ok(claims.into_iter().rfold(last, |then, given| Node {
                    span: given.span.to(&then.span),
                    kind: NodeKind::Logic(Connective::Implies, vec![given, then]),
                }));
            }
            rule => unreachable!("{rule:?} is not an expression"),
        };
        Ok(Node { kind, span })
    }

    fn round(self, items: Vec<Pair>) -> Result<NodeKind, Diagnostic> {
        if self.in_equation && items.len() > 1 {
            mistakes::decimal_comma(self.line, items[0].as_span().end())?;
        }
        let mut items = self.nodes(items)?;
        Ok(match items.len() {
            1 => NodeKind::Bracket(Box::new(items.remove(0))),
            _ => NodeKind::Point(items),
        })
    }

    /// Terms or factors, each marked if `-` or `/` comes before it.
    fn chain(self, rule: Rule, items: Vec<Pair>) -> Result<NodeKind, Diagnostic> {
        let mut chain = vec![(false, self.node(items[0].clone())?)];
        for step in items[1..].chunks(2) {
            let (operator, operand) = (step[0].as_str(), &step[1]);
            chain.push((matches!(operator, "-" | "/"), self.node(operand.clone())?));
            if operator == "/" {
                let mut neighbours = operand.clone().into_inner();
                let mut next = || neighbours.find(|pair| pair.as_rule() == Rule::power);
                if let (Some(first), Some(second)) = (next(), next()) {
                    let whole = self.span(operand);
                    return Err(mistakes::two_readings(
                        &chain[0].1.span.to(&self.span(&step[0])),
                        &whole.to(&self.span(&first)),
                        &self.span(&second).to(&whole),
                    ));
                }
            }
        }
        Ok(if rule == Rule::sum { NodeKind::Sum(chain) } else { NodeKind::Product(chain) })
    }

    fn relation(self, items: Vec<Pair>) -> Result<NodeKind, Diagnostic> {
        let left = Box::new(self.node(items[0].clone())?);
        if items[1].as_rule() == Rule::near {
            let near = parts(items[1].clone());
            let right = Box::new(self.node(near[0].clone())?);
            let size = near.get(1).map(|size| self.node(size.clone())).transpose()?;
            let within = size.map(|s| Tolerance { size: Box::new(s), percent: near.len() == 3 });
            return Ok(NodeKind::Near { left, right, within });
        }
        let steps = items[1..].chunks(2).map(|step| {
            let comparison = match step[0].as_str() {
                "==" => Comparison::Equal,
                "!=" => Comparison::Unequal,
                "<" => Comparison::Less,
                "<=" => Comparison::AtMost,
                ">" => Comparison::Greater,
                _ => Comparison::AtLeast,
            };
            Ok((comparison, self.node(step[1].clone())?))
        });
        Ok(NodeKind::Compare(left, steps.collect::<Result<_, Diagnostic>>()?))
    }

    /// Signs or `not`s, then what they apply to.
    fn prefixed(self, mut items: Vec<Pair>) -> Built {
        let is_prefix = |pair: &&Pair| matches!(pair.as_rule(), Rule::sign | Rule::NOT);
        let rest = items.split_off(items.iter().take_while(is_prefix).count());
        let mut node = self.deeper(items.len(), &rest[0])?.neighbours(rest)?;
        for prefix in items.iter().rev() {
            let span = self.span(prefix).to(&node.span);
            let kind = match prefix.as_str() {
                "+" => continue,
                "-" => NodeKind::Negate(Box::new(node)),
                _ => NodeKind::Not(Box::new(node)),
            };
            node = Node { kind, span };
        }
        Ok(node)
    }

    /// Factors with no `*` between them.
    fn neighbours(self, items: Vec<Pair>) -> Built {
        let mut factors: Vec<(bool, Node)> = Vec::new();
        for (place, pair) in items.iter().enumerate() {
            if pair.as_rule() == Rule::unwritten {
                continue;
            }
            let mut node = self.node(pair.clone())?;
            if let Some((_, last)) = factors.last_mut() {
                let written = items[place - 1].as_str().trim_end();
                match (&last.kind, &mut node.kind) {
                    (NodeKind::Number(size), NodeKind::Name(name)) if name == "i" => {
                        last.kind = NodeKind::Imaginary(size.clone());
                        last.span.end = node.span.end;
                        continue;
                    }
                    (NodeKind::Number(_), NodeKind::Power(base, _)) if base.span.text() == "i" => {
                        base.kind = NodeKind::Imaginary(decimal("1")?);
                    }
                    (NodeKind::Number(_), _) => {}
                    (NodeKind::Power(_, exponent), _)
                        if !matches!(exponent.kind, NodeKind::Bracket(_)) =>
                    {
                        let head = Span { end: exponent.span.start, ..last.span.clone() };
                        return Err(mistakes::two_readings(&head, &exponent.span, &node.span));
                    }
                    _ if written.ends_with(is_name_part) => {
                        return Err(mistakes::no_operator(self.line, &last.span, &node.span));
                    }
                    _ => {}
                }
            }
            factors.push((false, node));
        }
        if factors.len() == 1 {
            return Ok(factors.remove(0).1);
        }
        let span = factors[0].1.span.to(&factors[factors.len() - 1].1.span);
        Ok(Node { kind: NodeKind::Product(factors), span })
    }

    /// A tower of powers, read from the top: `a^-b^c` is `a^(-(b^c))`.
    fn power(self, items: Vec<Pair>) -> Built {
        let mut above: Option<Node> = None;
        for item in items.into_iter().rev() {
            let mut signs = if item.as_rule() == Rule::exponent { parts(item) } else { vec![item] };
            let mut node = self.node(signs.pop().expect("an operand"))?;
            if let Some(exponent) = above {
                let span = node.span.to(&exponent.span);
                node = Node { kind: NodeKind::Power(Box::new(node), Box::new(exponent)), span };
            }
            if signs.iter().filter(|sign| sign.as_str() == "-").count() % 2 == 1 {
                let span = self.span(&signs[0]).to(&node.span);
                node = Node { kind: NodeKind::Negate(Box::new(node)), span };
            }
            above = Some(node);
        }
        Ok(above.expect("a base"))
    }

    /// An operand followed by calls, indices and fields, or a value followed by `with`.
    fn suffixed(self, items: Vec<Pair>) -> Built {
        let this = self.deeper(items.len() - 1, &items[0])?;
        let mut node = this.node(items[0].clone())?;
        for suffix in &items[1..] {
            let span = node.span.to(&self.span(suffix));
            let mut inner = parts(suffix.clone());
            let kind = match suffix.as_rule() {
                Rule::with => NodeKind::With(Box::new(node), this.bindings(inner)?),
                Rule::field => NodeKind::Field(Box::new(node), this.name(&inner[0])),
                Rule::index if inner.len() > 1 => {
                    let error = Diagnostic::new("each index has its own brackets");
                    return Err(error.at(&span).help("write `J[1][2]` for row 1, column 2"));
                }
                Rule::index => NodeKind::Index(Box::new(node), this.node(inner.remove(0))?.into()),
                _ => {
                    let (options, arguments): (Vec<_>, _) =
                        inner.into_iter().partition(|pair| pair.as_rule() == Rule::option);
                    if let [time, _] = &arguments[..]
                        && self.in_equation
                        && time.as_str().replace(' ', "").to_lowercase().starts_with("t-")
                        && !["min", "max"].contains(&node.span.text())
                    {
                        mistakes::decimal_comma(self.line, time.as_span().end())?;
                    }
                    let (mut arguments, mut options) =
                        (this.nodes(arguments)?, this.bindings(options)?);
                    if node.span.text() == "plot" {
                        options.extend(arguments.iter_mut().flat_map(take_style));
                    }
                    NodeKind::Call { callee: Box::new(node), arguments, options }
                }
            };
            node = Node { kind, span };
        }
        Ok(node)
    }
}

/// A `with` takes all the values after it, but the title in `plot(run with a = 1, title = "A")` is
/// the picture's.
fn take_style(argument: &mut Node) -> Vec<Binding> {
    let NodeKind::With(_, values) = &mut argument.kind else { return Vec::new() };
    let is_style = |value: &mut Binding| STYLE_OPTIONS.contains(&&value.target.name().text[..]);
    let style = values.extract_if(1.., is_style).collect();
    argument.span.end = values[values.len() - 1].value.span.end;
    style
}

fn decimal(written: &str) -> Result<Decimal, Diagnostic> {
    let (mantissa, power) = written.split_once(['e', 'E']).unwrap_or((written, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if whole.len() + fraction.len() > MAX_DIGITS {
        return Err(Diagnostic::new(format!("this number has more than {MAX_DIGITS} digits"))
            .help("round it"));
    }
    match power.parse::<i32>() {
        Ok(power) if power.unsigned_abs() as usize <= MAX_DIGITS => Ok(Decimal {
            digits: [whole, fraction].concat(),
            exponent: power - fraction.len() as i32,
            has_point: mantissa.contains('.'),
        }),
        _ => Err(Diagnostic::new("the exponent of this number is too large")
            .help(format!("numbers run from 1e-{MAX_DIGITS} to 1e{MAX_DIGITS}"))),
    }
}
