//! Files to text: the size limit, encodings and line endings.

use super::source::{Diagnostic, Source};
use super::xpp::{self, Translation};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

const MAX_MEGABYTES: usize = 4;

/// A file as lotka text.
pub struct ScriptFile {
    pub source: Arc<Source>,
    /// For an XPPAUT file, the statement that simulates it as its options say.
    pub simulation: Option<Result<String, Diagnostic>>,
    pub warnings: Vec<Diagnostic>,
}

/// Reads a file, and translates it if its name ends in `.ode`.
pub fn read_script(path: &Path) -> Result<ScriptFile, Diagnostic> {
    let name = path.display().to_string();
    // Windows says of a folder that permission is denied.
    let opened = if path.is_dir() { Err(ErrorKind::IsADirectory.into()) } else { File::open(path) };
    let file = opened.map_err(|error| unreadable(&name, &error))?;
    let source = read_from(&name, file)?;
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ode")) {
        return Ok(ScriptFile { source, simulation: None, warnings: Vec::new() });
    }
    let Translation { model, simulation, warnings } = xpp::translate(&source)?;
    let source = Source::new(format!("{name} (as lotka)"), model);
    Ok(ScriptFile { source, simulation: Some(simulation), warnings })
}

/// The text of a stream, such as standard input.
pub fn read_from(name: &str, stream: impl Read) -> Result<Arc<Source>, Diagnostic> {
    let limit = MAX_MEGABYTES << 20;
    let mut bytes = Vec::new();
    stream.take(limit as u64 + 1).read_to_end(&mut bytes).map_err(|e| unreadable(name, &e))?;
    if bytes.len() > limit {
        let error = Diagnostic::new(format!("{name} is larger than {MAX_MEGABYTES} MB"));
        return Err(error.help("split it, and `load` the parts"));
    }
    match decode(&bytes) {
        Ok(text) => Ok(Source::new(name, text)),
        Err(error) => Err(Diagnostic { message: format!("{name}: {}", error.message), ..error }),
    }
}

fn unreadable(name: &str, error: &io::Error) -> Diagnostic {
    let cause = match error.kind() {
        ErrorKind::NotFound => "there is no such file".to_owned(),
        ErrorKind::IsADirectory => "it is a folder".to_owned(),
        ErrorKind::PermissionDenied => "permission is denied".to_owned(),
        _ => error.to_string(),
    };
    Diagnostic::new(format!("cannot read {name}: {cause}"))
}

/// UTF-8 or UTF-16, with or without a mark, or else Windows-1252. Every line ends in `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, Diagnostic> {
    let not_text = |what: &str| {
        Diagnostic::new(format!("this is {what}")).help("save the model as plain text in UTF-8")
    };
    let documents: [(&[u8], _); 3] =
        [(b"%PDF-", "a PDF"), (b"PK\x03\x04", "a Word or zip file"), (b"{\\rtf", "rich text")];
    if let Some((_, kind)) = documents.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(not_text(&format!("{kind}, not plain text")));
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if text.contains('\0') {
        return Err(not_text("not plain text"));
    }
    if text.contains("\u{1b}[") {
        return Err(not_text("terminal output, with its colour codes"));
    }
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n");
    let text = text.replace(['\r', '\u{b}', '\u{c}', '\u{85}', '\u{2028}', '\u{2029}'], "\n");
    // A comment in another code page does no harm.
    let is_damaged = |line: &str| {
        damaged && line.split('#').next().is_some_and(|code| code.contains('\u{fffd}'))
    };
    match text.lines().position(is_damaged) {
        Some(above) => {
            Err(not_text(&format!("{} with damaged bytes on line {}", encoding.name(), above + 1)))
        }
        None => Ok(text),
    }
}

fn unmarked(bytes: &[u8]) -> &'static Encoding {
    // Models are mostly ASCII, which in UTF-16 has a zero in every other byte.
    let zeros = |from: usize| bytes.iter().skip(from).step_by(2).filter(|b| **b == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > even && 8 * odd > bytes.len() => UTF_16LE,
        (even, odd) if even > odd && 8 * even > bytes.len() => UTF_16BE,
        _ if is_utf8(bytes) => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Whether the text has a sound multi-byte character, which Windows-1252 would garble. The
/// statements decide if they can, as a comment may have been pasted from elsewhere.
fn is_utf8(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let code = text.split(['\n', '\r']).filter_map(|line| line.split('#').next());
    let code: Vec<&str> = code.filter(|code| !code.is_ascii()).collect();
    let has_evidence = |text: &str| {
        let chars: Vec<char> = text.chars().collect();
        (0..chars.len()).any(|at| {
            let in_word = chars[at].is_alphabetic() && at > 0 && !chars[at - 1].is_ascii();
            !chars[at].is_ascii() && chars[at] != '\u{fffd}' && (!is_product(chars[at]) || in_word)
        })
    };
    if code.is_empty() { has_evidence(&text) } else { code.into_iter().any(has_evidence) }
}

/// Whether the two bytes of `c` are arithmetic in Windows-1252, such as `×µ` or `ß²`. In UTF-8 they
/// are unassigned, or lone signs of Hebrew and N'Ko.
fn is_product(c: char) -> bool {
    const FIRST: &[u8] = b"\xd7\xdf"; // × ß
    const SECOND: &[u8] = b"\x96\xa0\xb2\xb3\xb5\xb7\xb9\xbc\xbd\xbe"; // – no-break space ² ³ µ · ¹ ¼ ½ ¾
    matches!(c.encode_utf8(&mut [0; 4]).as_bytes(), [a, b] if FIRST.contains(a) && SECOND.contains(b))
}
