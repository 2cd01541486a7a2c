//! Whether one name is probably a slip for another.

use crate::algebra::notation::GREEK;

pub fn is_greek(name: &str) -> bool {
    GREEK.iter().any(|(letter, _)| *letter == name)
}

/// Whether the names differ only in case, in `_`, or in letters that look like digits.
pub fn looks_like(name: &str, other: &str) -> bool {
    let plain = |name: &str| {
        let lower = name.to_lowercase().replace('_', "");
        let digit = |(at, c)| match c {
            'l' if at > 0 => '1',
            'o' if at > 0 => '0',
            c => c,
        };
        lower.chars().enumerate().map(digit).collect::<String>()
    };
    name != other && plain(name) == plain(other)
}

/// Whether one key turns one into the other. That is so of any two letters, and of `beta` and
/// `zeta`, which are no slips.
pub fn is_a_key_from(name: &str, other: &str) -> bool {
    let allowed = 1 + name.len().min(other.len()) / 6;
    name != other
        && name.len().min(other.len()) > 1
        && name.len().abs_diff(other.len()) <= allowed
        && !(is_greek(name) && is_greek(other))
        && strsim::osa_distance(name, other) <= allowed
}

/// Whether they are members of one family, as `a1` and `a2` are.
pub fn are_numbered_alike(name: &str, other: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    name.trim_end_matches(is_digit) == other.trim_end_matches(is_digit)
}

/// The likeliest of `candidates` to have been meant, if a slip of one key counts when `by_key` says.
pub fn meant<'a>(
    name: &str,
    candidates: impl Iterator<Item = &'a str> + Clone,
    by_key: impl Fn(&str) -> bool,
) -> Option<&'a str> {
    crate::halt::poll();
    let mut others = candidates.clone();
    others.find(|other| looks_like(name, other)).or_else(|| {
        candidates.into_iter().find(|other| is_a_key_from(name, other) && by_key(other))
    })
}

/// `name` as two or more known names that touch, the longest first: `betaSI` as beta, S and I.
pub fn factors_of<'a>(name: &'a str, is_known: &dyn Fn(&str) -> bool) -> Option<Vec<&'a str>> {
    const MAX_LENGTH: usize = 40;
    let (mut factors, mut rest) = (Vec::new(), name);
    while !rest.is_empty() && name.len() <= MAX_LENGTH {
        let mut heads = (1..=rest.len()).rev().filter_map(|length| rest.get(..length));
        let head = heads.find(|head| *head != name && is_known(head))?;
        factors.push(head);
        rest = &rest[head.len()..];
    }
    (!factors.is_empty()).then_some(factors)
}
