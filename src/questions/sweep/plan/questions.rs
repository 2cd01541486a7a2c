//! Steps for questions about equilibria and their stability.

use super::quick::Quick;
use super::runs::Reading;
use super::{Names, Planner, Step, then};
use crate::algebra::{Bounds, Expr};
use crate::analysis::equilibria::{equilibria, interior_equilibria, is_equilibrium};
use crate::analysis::generic::{Branches, Linearised, Slopes};
use crate::language::Setting;
use crate::language::definitions::names_in;
use crate::numerics::eigen::Estimate;
use crate::syntax::tree::{Node, NodeKind};
use std::sync::Arc;

/// The texts that steps can give.
pub const WORDS: [&str; 10] = [
    "stable",
    "unstable",
    "stable node",
    "stable focus",
    "unstable node",
    "unstable focus",
    "saddle",
    "sink",
    "source",
    "non-hyperbolic",
];

/// The least relative error of a crossing, for the rounding of the point at which it is computed.
const CROSSING_ERROR: f64 = 1e-11;

fn around(x: f64, radius: f64) -> Bounds {
    Bounds::new(x - radius, x + radius)
}

impl Planner {
    pub(super) fn question(
        &mut self,
        name: &str,
        arguments: &[Node],
        names: &Names,
    ) -> Option<Step> {
        match (name, arguments) {
            ("interior", []) => {
                let branches = self.branches(names, true)?;
                Some(Arc::new(move |site| {
                    let mut points = branches.at(site.values)?;
                    Some(match points.len() {
                        0 => Quick::Failed("no equilibrium has every coordinate positive".into()),
                        1 => Quick::Point(points.pop()?),
                        count => {
                            Quick::Failed(format!("there are {count} interior equilibria").into())
                        }
                    })
                }))
            }
            ("nearest", [target]) => {
                let (branches, n) = (self.branches(names, false)?, names.scope.states().len());
                then(self.step(target, names)?, move |target, site| {
                    nearest(branches.at(site.values)?, &target.point(n)?)
                })
            }
            ("count", [list]) => {
                let (names, list) = names.resolve(list)?;
                let ("equilibria", [], []) = names.call(&list)? else { return None };
                let branches = self.branches(&names, false)?;
                Some(Arc::new(move |site| Some(Quick::Count(branches.at(site.values)?.len()))))
            }
            ("stable", [point]) => {
                self.local(point, names, |local| local.is_stable().map(Quick::Truth))
            }
            ("unstable", [point]) => {
                self.local(point, names, |local| Some(Quick::Truth(!local.is_stable()?)))
            }
            ("kind", [point]) => self.local(point, names, |local| {
                local.kind().map(crate::questions::stability::kind_name).map(Quick::Word)
            }),
            ("eigenvalues", [point]) => self.local(point, names, |local| {
                let root = |Estimate { value: z, error, .. }| match z.im == 0.0 {
                    true => Quick::Real(around(z.re, error)),
                    false => Quick::Complex(around(z.re, error), around(z.im, error)),
                };
                Some(Quick::List(local.eigenvalues()?.into_iter().map(root).collect()))
            }),
            _ => None,
        }
    }

    pub(super) fn field(&mut self, owner: &Node, field: &str, names: &Names) -> Option<Step> {
        let (inner, resolved) = names.resolve(owner)?;
        match (inner.call(&resolved), field) {
            (Some(("simulate", ..)), _) => self.run(owner, Reading::Field(field), names),
            (Some(("stability", [point], [])), "kind") => self.local(point, &inner, |local| {
                local.kind().map(crate::questions::stability::kind_name).map(Quick::Word)
            }),
            (Some(("stability", [point], [])), "verdict") => self.local(point, &inner, |local| {
                Some(Quick::Word(if local.is_stable()? { "stable" } else { "unstable" }))
            }),
            (Some(("critical_delay", [point, named @ ..], [])), _) => {
                self.crossing(point, named, field, &inner)
            }
            _ => {
                let states = names.scope.states();
                let place = states.iter().position(|state| state.name() == field)?;
                then(self.step(owner, names)?, move |point, _| {
                    Some(Quick::Real(point.point(states.len())?[place]))
                })
            }
        }
    }

    /// The model at the values that do not vary, if nothing else in it is open.
    fn setting(&mut self, names: &Names) -> Option<Setting> {
        self.asks = true;
        let setting = names.scope.setting().ok()?;
        let known = |name| setting.values.contains_key(name) || self.symbols.contains(name);
        (setting.model.events.is_empty() && setting.model.parameters().iter().all(known))
            .then_some(setting)
    }

    fn branches(&mut self, names: &Names, interior: bool) -> Option<Arc<Branches>> {
        let setting = self.setting(names)?;
        let find = || {
            let (model, facts) = (setting.at_values(), &setting.facts);
            let found = if interior {
                interior_equilibria(&model, facts)
            } else {
                equilibria(&model, facts, None)
            };
            Ok(Branches::new(&model, &found?, facts, &self.symbols).map(Arc::new))
        };
        (*names.scope.cached((setting.clone(), self.symbols.clone(), interior), find).ok()?).clone()
    }

    /// A question about the linearisation at an equilibrium.
    fn local(
        &mut self,
        point: &Node,
        names: &Names,
        ask: impl Fn(Linearised) -> Option<Quick> + Send + Sync + 'static,
    ) -> Option<Step> {
        let (setting, (inner, resolved)) = (self.setting(names)?, names.resolve(point)?);
        let model = setting.at_values();
        let is_found = matches!(inner.call(&resolved), Some(("interior" | "nearest", ..)));
        if !(is_found && inner.scope.setting().ok()? == setting) {
            // A point that is written out must be an equilibrium at all values.
            let coordinates =
                is_formula(&resolved, &inner, 0).then(|| inner.scope.point(&resolved).ok())??;
            is_equilibrium(&model, &coordinates, &Default::default())
                .ok()?
                .known()?
                .then_some(())?;
        }
        let (slopes, n) = (Slopes::new(&model, &self.symbols)?, model.states.len());
        then(self.step(point, names)?, move |point, site| {
            ask(slopes.at(&point.point(n)?, site.values)?)
        })
    }

    /// A field of `critical_delay`, where the one lag is a name that occurs nowhere else.
    fn crossing(
        &mut self,
        point: &Node,
        named: &[Node],
        field: &str,
        names: &Names,
    ) -> Option<Step> {
        let setting = self.setting(names)?;
        let [lag] = &setting.model.lags()[..] else { return None };
        let tau = lag.as_symbol()?;
        let is_named =
            named.len() <= 1 && named.iter().all(|node| node.as_name() == Some(tau.name()));
        let elsewhere = setting.model.rates.iter().map(Expr::undelayed).any(|rate| rate.has(tau));
        let place = ["delay", "omega", "transversality"].iter().position(|name| *name == field);
        let place = place.filter(|_| is_named && !elsewhere)?;
        self.local(point, names, move |local| {
            let Some(found) = local.first_crossing()? else { return Some(Quick::None) };
            let value = [found.delay, found.omega, found.transversality][place];
            let share = found.relative_errors[place].max(CROSSING_ERROR);
            Some(Quick::Real(around(value, share * value.abs())))
        })
    }
}

/// Whether a node is arithmetic alone, so that its value with open names holds for all values.
fn is_formula(node: &Node, names: &Names, depth: usize) -> bool {
    let plain = |name: &String| match names.scope.definitions().names.get(name) {
        _ if names.is_bound(name) => names.locals.is_empty(),
        Some(definition) => depth < 8 && is_formula(&definition.body, names, depth + 1),
        None => names.scope.library().is_elementary(name),
    };
    !matches!(node.kind, NodeKind::With(..)) && names_in(node).iter().all(plain)
}

fn nearest(points: Vec<Vec<Bounds>>, target: &[Bounds]) -> Option<Quick> {
    let distance = |point: &[Bounds]| {
        point
            .iter()
            .zip(target)
            .map(|(a, b)| a.sub(*b))
            .fold(Bounds::point(0.0), |sum, gap| sum.add(gap.mul(gap)))
    };
    let mut ranked: Vec<_> = points.into_iter().map(|point| (distance(&point), point)).collect();
    ranked.sort_by(|a, b| b.0.hi.total_cmp(&a.0.hi));
    let (least, point) = ranked.pop()?;
    ranked.iter().all(|(other, _)| other.lo > least.hi).then_some(Quick::Point(point))
}
