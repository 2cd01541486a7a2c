//! `eigenvectors`.

use super::{roots_of, spectral_facts, system, with_their_order};
use crate::algebra::{Cond, Expr};
use crate::analysis::eigen::{self, Eigenvector, MOST_ROWS};
use crate::language::describe::decimal;
use crate::language::listing::Listing;
use crate::language::{Answer, Call, Result, Scope, Value};
use crate::questions::cases::with_proviso;
use crate::syntax::source::Diagnostic;

fn is_left(call: &Call) -> Result<bool> {
    let Some(node) = call.option("left") else { return Ok(false) };
    let known = call.scope.truth(node).ok().and_then(|cond| cond.known());
    known.ok_or_else(|| {
        Diagnostic::new("`left` is true or false").at(&node.span).help("write `left = true`")
    })
}

pub fn eigenvectors(call: &Call) -> Result<Value> {
    let (scope, is_left, facts) = (call.scope, is_left(call)?, spectral_facts(call.scope)?);
    let system = system(call)?.merged(&facts);
    let (n, place) = (system.present.len(), &call.arguments[0].span);
    if !system.delayed.is_empty() {
        return Err(Diagnostic::new("`eigenvectors` is not for delay equations")
            .at(place)
            .help("set the lags to 0 using `with`, or ask `eigenvectors(jacobian(…))`"));
    } else if n > MOST_ROWS {
        let message = format!("eigenvectors are computed for at most {MOST_ROWS} rows");
        return Err(Diagnostic::undecided(message).at(place));
    }
    let found = roots_of(scope, &system, n)?;
    let (mut roots, mut unordered) = (found.values, None);
    if !found.ordered {
        let entries = roots.iter().cloned().map(Value::from).collect();
        let listing = Listing { entries, unordered: Some(with_their_order(scope, roots.clone())) };
        // Repeated eigenvalues share out their vectors in order, so a claim settles that first.
        match listing.ordered(scope).transpose()?.and_then(|list| list.as_vector()) {
            Some(in_order) => roots = in_order,
            None => unordered = listing.unordered,
        }
    }
    let entry = |i: usize, j: usize| {
        system.present[if is_left { j } else { i }][if is_left { i } else { j }].clone()
    };
    let matrix = (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect();
    let vectors = with_proviso(scope, &facts, &Cond::TRUE, |cases| {
        Ok(eigen::eigenvectors(&matrix, &roots, cases)?)
    })?;
    let is_point = call.value(0)?.as_matrix().is_none();
    let written = |(vector, root)| written(scope, vector, root, is_point);
    let entries: Vec<Value> = vectors.into_iter().zip(&roots).map(written).collect();
    if !is_point {
        scope.note_method("Each row of `eigenvectors` is one vector.");
    }
    if unordered.is_none() {
        return Ok(Value::list(entries));
    }
    scope.note_method(
        "Their order depends on the parameters; they are listed as `eigenvalues` are.",
    );
    Ok(Listing { entries, unordered }.into())
}

fn written(scope: &Scope, vector: Eigenvector, root: &Expr, is_point: bool) -> Value {
    let plain =
        |vector: Vec<Expr>| if is_point { Value::Point(vector) } else { Value::list(vector) };
    let root = decimal(root);
    match vector {
        Eigenvector::Found(vector) => plain(vector),
        Eigenvector::Lacking => {
            scope.note(format!(
                "The eigenvalue {root} is defective: it has fewer eigenvectors than repetitions."
            ));
            Value::None
        }
        Eigenvector::Clustered => Value::Undecided(
            format!("in floating point the eigenvalue {root} cannot be told from another").into(),
        ),
        Eigenvector::Unscaled(vector, place) => {
            let doubt =
                format!("coordinate {} of the vector for {root} cannot be told from 0", place + 1);
            if scope.is_judging() {
                return Value::Undecided(format!("{doubt}, so its scale is not known").into());
            }
            scope.note(format!("A later coordinate is made 1, as {doubt}."));
            plain(vector)
        }
    }
}
