//! The cells of a sweep: every combination of the values given, the last name varying fastest.

use crate::algebra::Sym;
use crate::language::{Call, Record, Result, Scope, Value};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Binding, Target};
use std::sync::Arc;

const MOST_CELLS: usize = 100_000_000;

#[derive(Clone)]
pub struct GridAxis {
    pub target: Target,
    pub values: Arc<[Value]>,
    /// The values, if all are real numbers.
    pub floats: Option<Vec<f64>>,
}

#[derive(Clone)]
pub struct ValueGrid {
    pub axes: Vec<GridAxis>,
    pub cells: usize,
}

impl GridAxis {
    /// As the user writes it.
    pub fn label(&self) -> String {
        match &self.target {
            Target::Initial(state) => format!("{}(0)", state.text),
            other => other.name().text.clone(),
        }
    }

    /// What stands for the value in formulas.
    pub fn symbol(&self) -> Sym {
        Sym::new(&self.label())
    }
}

impl ValueGrid {
    /// From the options of a call. A state stands for its initial value.
    pub fn of(call: &Call, example: &str) -> Result<Self> {
        let (mut axes, mut cells) = (Vec::<GridAxis>::new(), 1usize);
        for Binding { target, value: node } in call.options {
            let target = match target {
                Target::Name(name) if call.scope.definitions().is_state(&name.text) => {
                    Target::Initial(name.clone())
                }
                other => other.clone(),
            };
            let values = match call.scope.eval(node)? {
                number @ Value::Scalar(_) => Arc::from([number]),
                other => other.items().filter(|items| !items.is_empty()).ok_or_else(|| {
                    other
                        .mismatch("values to try, such as `range(0, 1, 101)` or `[1, 2]`,")
                        .at(&node.span)
                })?,
            };
            call.scope.with_value(&target, values[0].clone())?;
            let floats = values
                .iter()
                .map(|value| value.as_scalar()?.to_f64().filter(|x| x.is_finite()))
                .collect();
            cells = cells.saturating_mul(values.len());
            let axis = GridAxis { target, values, floats };
            if axes.iter().any(|other| other.label() == axis.label()) {
                return Err(Diagnostic::new(format!("{} is given twice", axis.label()))
                    .at(&axis.target.name().span));
            }
            axes.push(axis);
        }
        if axes.is_empty() {
            return Err(Diagnostic::new(format!("`{}` needs something to vary", call.name))
                .help(format!("as in `{example}`")));
        }
        if cells > MOST_CELLS {
            return Err(Diagnostic::new(format!("this grid has more than {MOST_CELLS} cells"))
                .help("use fewer values"));
        }
        Ok(Self { axes, cells })
    }

    /// The values of each axis, for JSON.
    pub fn data(&self) -> Value {
        let axes = self.axes.iter().map(|axis| (axis.label(), Value::List(axis.values.clone())));
        Record { fields: axes.collect() }.into()
    }

    /// Each axis with the place of a cell along it.
    pub fn places(&self, cell: usize) -> impl Iterator<Item = (&GridAxis, usize)> {
        let mut stride = self.cells;
        self.axes.iter().map(move |axis| {
            stride /= axis.values.len();
            (axis, cell / stride % axis.values.len())
        })
    }

    pub fn values(&self, cell: usize) -> impl Iterator<Item = Value> {
        self.places(cell).map(|(axis, place)| axis.values[place].clone())
    }

    /// NaN for a value that is no real number.
    pub fn floats(&self, cell: usize) -> impl Iterator<Item = f64> {
        self.places(cell)
            .map(|(axis, place)| axis.floats.as_ref().map_or(f64::NAN, |floats| floats[place]))
    }

    /// The scope in which a cell is evaluated.
    pub fn scope(&self, outer: &Scope, cell: usize) -> Result<Scope> {
        self.places(cell).try_fold(outer.clone(), |scope, (axis, place)| {
            scope.with_value(&axis.target, axis.values[place].clone())
        })
    }

    /// The scope in which each axis is its symbol.
    pub fn open_scope(&self, outer: &Scope) -> Result<Scope> {
        let open = |scope: Scope, axis: &GridAxis| {
            scope.with_value(&axis.target, Value::Scalar(axis.symbol().into()))
        };
        self.axes.iter().try_fold(outer.clone(), open)
    }
}
