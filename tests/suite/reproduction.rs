//! R₀: the reasons for refusing it, and its properties on generated models.

use crate::run::{lotka, passes};
use fastrand::Rng;

/// `question` must be refused with `reason`. If there is a `mend`, that must be answered.
#[track_caller]
fn refused(model: &str, question: &str, reason: &str, mend: Option<&str>) {
    let run = lotka(&["-"], &format!("{model}\n{question}\n"));
    assert!(run.code != 0 && run.err.contains(reason), "{model}\n{}{}", run.out, run.err);
    if let Some(mend) = mend {
        passes(&format!("{model}\n{mend}\n"));
    }
}

const SIR: &str = "S' = L - b*S*I - m*S; I' = b*S*I - g*I\nassume positive";
const R0: &str = "reproduction_number(I)";

#[test]
fn a_state_that_feeds_the_infection_must_be_named() {
    let relapse = "S' = m - b*S*I - m*S; I' = b*S*I - g*I + d*R; R' = r*I - (m + d)*R";
    refused(relapse, R0, "`reproduction_number(I, R)`", Some("reproduction_number(I, R)"));
    let latent = "S' = -b*S*(I + A); E' = b*S*(I + A) - E; I' = E/2 - I; A' = E/2 - A\n\
                  S(0) = 1, E(0) = 0, I(0) = 0, A(0) = 0";
    refused(latent, R0, "`reproduction_number(E, I, A)`", Some("reproduction_number(E, I, A)"));
    let imported = "S' = L - b*S*I - m*S; I' = p + b*S*I - g*I";
    refused(imported, R0, "still gains p", Some("reproduction_number(I) with p = 0"));
}

#[test]
fn the_answer_says_what_it_asks_of_open_parameters() {
    let shown = passes("S' = m - b*S*I - m*S; I' = b*S*I - g*I\nreproduction_number(I)");
    assert!(["m > 0", "b >= 0", "g > 0"].iter().all(|need| shown.contains(need)), "{shown}");
}

#[test]
fn a_split_of_ones_own_is_verified() {
    for (new, reason) in [
        ("b*S", "do not vanish"),
        ("-b*S*I", "fall as I grows"),
        ("b*S*I - g*I", "would not die out"),
        ("0", "no term"),
    ] {
        refused(SIR, &format!("reproduction_number(I, new = [{new}])"), reason, None);
    }
    let seir = "S' = 1 - b*S*I - S; E' = b*S*I - 2*E; I' = E - I\nassume positive";
    refused(seir, "reproduction_number(E, I, new = [2*b*S*I, 0])", "negative slope", None);
}

#[test]
fn the_point_must_be_stable_without_disease() {
    let logistic = "S' = r*S*(1 - S) - d*S - b*S*I; I' = b*S*I - I\nr = 2, d = 1, b = 1";
    refused(logistic, "reproduction_number(I, at = (0, 0))", "not stable even", Some(R0));
    refused(logistic, "reproduction_number(I, at = (1, 0))", "not an equilibrium", Some(R0));
    refused(logistic, "reproduction_number(I) with d = 3", "no infection is passed on", None);
    let cycling = "S' = S*(1 - S(t - 2)) - S*I; I' = S*I - 2*I";
    refused(cycling, R0, "not stable even", None);
    let chaotic = "S[n+1] = S*exp(3*(1 - S) - I); I[n+1] = S*(1 - exp(-I)) + I/2";
    refused(chaotic, R0, "not stable even", None);
    let bistable = "S' = (1 - S)*(2 - S)*(3 - S) - S*I; I' = S*I - 2*I";
    refused(bistable, R0, "several", Some("check reproduction_number(I, at = (3, 0)) == 3/2"));
}

#[test]
fn what_the_theorem_does_not_cover_is_refused() {
    let overshoot = "S[n+1] = 1 + S/2 - S*I/10; I[n+1] = I + S*I/10 - 3*I";
    refused(overshoot, R0, "stays for a step is negative", None);
    let late = "S' = 1 - S - S*I/10; I' = S*I/10 - I(t - tau)\ntau = 3";
    refused(late, R0, "at the lag tau", Some("reproduction_number(I) with tau = 0"));
    refused("S' = 1 - S - S*sqrt(I); I' = S*sqrt(I) - I", R0, "slope", None);
    refused("S' = -b*S*I; I' = b*S*I - g*I", R0, "depends on its size", None);
    refused(&format!("{SIR}\nevery 1: S = S/2"), R0, "keeps moving", None);
}

/// A model in which the susceptibles and the infected classes `I0`, `I1`, … add up to 1.
struct Generated {
    /// With `S` for the susceptibles.
    rates: Vec<String>,
    inflow: String,
    values: String,
}

fn generate(rng: &mut Rng) -> Generated {
    let (n, mut names) = (rng.usize(1..=3), Vec::new());
    let mut name = |stem: &str| {
        names.push(format!("{stem}{}", names.len()));
        names[names.len() - 1].clone()
    };
    let (mut rates, mut inflow) = (vec![String::new(); n], String::from("m - m*S"));
    for from in 0..n {
        let recovery = format!("{}*I{from}", name("g"));
        rates[from] += &format!(" - m*I{from} - {recovery}");
        inflow += &format!(" + {recovery}");
        for to in 0..n {
            if (from, to) == (n - 1, 0) || rng.u8(..3) == 0 {
                let saturation =
                    if rng.u8(..4) == 0 { format!("/(1 + I{from})") } else { "".into() };
                let infection = format!("{}*S*I{from}{saturation}", name("b"));
                rates[to] += &format!(" + {infection}");
                inflow += &format!(" - {infection}");
            }
            if to == from + 1 || (to != from && rng.u8(..3) == 0) {
                let transfer = format!("{}*I{from}", name("k"));
                rates[from] += &format!(" - {transfer}");
                rates[to] += &format!(" + {transfer}");
            }
        }
    }
    let value = |name: &String| {
        let top = if name.starts_with('b') { 12 } else { 4 };
        format!(", {name} = {}/4", rng.u8(1..=top))
    };
    Generated {
        rates,
        inflow,
        values: format!("m = 1/4{}", names.iter().map(value).collect::<String>()),
    }
}

impl Generated {
    fn infected(&self) -> Vec<String> {
        (0..self.rates.len()).map(|i| format!("I{i}")).collect()
    }

    fn equations(&self, write: impl Fn(&str) -> String) -> Vec<String> {
        self.rates.iter().enumerate().map(|(i, rate)| format!("I{i}' = {}", write(rate))).collect()
    }

    fn question(&self) -> String {
        format!("reproduction_number({})", self.infected().join(", "))
    }
}

#[test]
fn r0_is_below_one_just_when_the_point_is_stable() {
    let (mut rng, mut script) = (Rng::with_seed(2002), String::new());
    for _ in 0..40 {
        let model = generate(&mut rng);
        let point = format!("(1{})", ", 0".repeat(model.rates.len()));
        let (flow, r0) = (model.equations(str::to_owned).join("\n"), model.question());
        let claims = format!(
            "{}\ncheck {r0} < 1 iff stable({point})\ncheck {r0} > 1 iff unstable({point})\nclear\n",
            model.values
        );
        script += &format!("S' = {}\n{flow}\n{claims}", model.inflow);
        let step = |(i, rate): (usize, &String)| format!("I{i}[n+1] = I{i} + ({rate})/4\n");
        let map: String = model.rates.iter().enumerate().map(step).collect();
        script += &format!("S[n+1] = S + ({})/4\n{map}{claims}", model.inflow);
    }
    passes(&script);
}

#[test]
fn r0_does_not_depend_on_how_the_model_is_written() {
    let mut rng = Rng::with_seed(1990);
    for _ in 0..40 {
        let model = generate(&mut rng);
        let explicit = |write: &dyn Fn(&str) -> String| {
            [vec![format!("S' = {}", write(&model.inflow))], model.equations(write)].concat()
        };
        let rest = format!("(1 - {})", model.infected().join(" - "));
        let mut reversed = explicit(&str::to_owned);
        reversed.reverse();
        let mut rescaled = explicit(&|rate| format!("1e-9*({})", rate.replace("I0", "(1e6*I0)")));
        rescaled[1] += "/1e6";
        let in_numbers = |rate: &str| {
            let values = model.values.rsplit(", ").filter_map(|value| value.split_once(" = "));
            values.fold(rate.to_owned(), |rate, (name, value)| rate.replace(name, value))
        };
        let forms = [
            explicit(&in_numbers),
            explicit(&|rate| format!("factor({})", in_numbers(rate))),
            model.equations(|rate| in_numbers(&rate.replace('S', &rest))),
            explicit(&str::to_owned),
            explicit(&|rate| format!("factor({rate})")),
            explicit(&|rate| format!("expand({rate})")),
            model.equations(|rate| rate.replace('S', &rest)),
            model.equations(|rate| format!("expand({})", rate.replace('S', &rest))),
            reversed,
            rescaled,
        ];
        let ask = |form: &Vec<String>| {
            format!("{}\n{}\n{}\nclear\n", form.join("\n"), model.values, model.question())
        };
        let script: String = forms.iter().map(ask).collect();
        let run = lotka(&["--json", "-"], &script);
        let value =
            |line: &str| serde_json::from_str::<serde_json::Value>(line).unwrap()["value"].clone();
        let answers: Vec<_> = run.out.lines().map(value).filter(|value| !value.is_null()).collect();
        assert_eq!(answers.len(), forms.len(), "{script}{}", run.err);
        assert!(answers.iter().all(|answer| *answer == answers[0]), "{script}{answers:?}");
    }
}
