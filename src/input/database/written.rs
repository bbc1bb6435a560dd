//! The two ways to write a connection, as a URL and as libpq's keywords.
//!
//! A slip can put a password anywhere, so no error quotes the text.

use super::parameters::{Parameters, known, names};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::text::without_passwords;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

/// A connection that was understood whole.
pub struct Understood {
    /// Its URL, without the password.
    pub shown: String,
    pub parameters: Parameters,
}

pub fn refusal(problem: &str) -> Error {
    Error::new(Concern::Database, format!("the connection string {problem}")).remedy(
        "Write postgresql://USER@HOST:PORT/DATABASE?sslmode=require, or host=HOST dbname=DATABASE \
         user=USER. Put the password in PGPASSWORD or the password file.",
    )
}

fn unknown_parameter() -> Error {
    refusal("has a parameter that is not known").remedy(format!("These are known: {}.", names()))
}

/// Refuses a value that may hold more than was meant, since it would be shown and stored.
fn check(name: &str, value: &str) -> Result<()> {
    let is_host_name = || value.chars().all(|c| c.is_alphanumeric() || "-_.:%".contains(c));
    let is_sound = match name {
        "password" => true,
        _ if value.contains(';') || without_passwords(value) != value => false,
        "host" => is_host_name() || (value.starts_with('/') && !value.contains(['=', ','])),
        "port" => value.parse::<u16>().is_ok(),
        "options" | "passfile" | "sslrootcert" | "sslcert" | "sslkey" => true,
        _ => !value.contains('='),
    };
    match name {
        _ if is_sound => Ok(()),
        "host" | "port" => Err(refusal("does not have one host and port")),
        _ => Err(refusal(&format!("has a {name} that runs on into something else"))),
    }
}

fn parameters(pairs: Vec<(&'static str, String)>) -> Result<Parameters> {
    let given: Vec<_> = pairs.into_iter().filter(|(_, value)| !value.is_empty()).collect();
    given.iter().try_for_each(|(name, value)| check(name, value))?;
    Ok(given.into_iter().collect())
}

/// Returns what comes before a URL's parameters, and the parameters. A password may hold a `?`.
fn split_query(url: &str) -> (&str, &str) {
    let is_name = |name: &str| name.chars().all(|c| c.is_ascii_alphabetic() || c == '_');
    let starts_query =
        |&at: &usize| url[at + 1..].split_once('=').is_some_and(|(name, _)| is_name(name));
    let start = url.match_indices('?').map(|(at, _)| at).find(starts_query);
    start.map_or((url, ""), |at| (&url[..at], &url[at + 1..]))
}

/// Reads what follows `postgresql://`.
pub fn url(text: &str) -> Result<Understood> {
    let (head, query) = split_query(text);
    let (who, place) = head.rsplit_once('@').unwrap_or(("", head));
    let (user, password) = who.split_once(':').unwrap_or((who, ""));
    let (server, database) = place.split_once('/').unwrap_or((place, ""));
    let (host, port) =
        server.rsplit_once(':').filter(|_| !server.ends_with(']')).unwrap_or((server, ""));
    if place.contains('?') {
        return Err(unknown_parameter());
    }
    let mut pairs = vec![
        ("user", user),
        ("password", password),
        ("host", host.trim_matches(['[', ']'])),
        ("port", port),
        ("dbname", database),
    ];
    let mut kept = Vec::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        pairs.push((known(name).ok_or_else(unknown_parameter)?, value));
        if name != "password" {
            kept.push(pair);
        }
    }
    let decoded = |(name, value)| (name, percent_decode_str(value).decode_utf8_lossy().into());
    let parameters = parameters(pairs.into_iter().map(decoded).collect())?;
    Ok(Understood { shown: joined(user, place, &kept.join("&")), parameters })
}

fn joined(user: &str, place: &str, query: &str) -> String {
    let at = if user.is_empty() { "" } else { "@" };
    let mark = if query.is_empty() { "" } else { "?" };
    format!("postgresql://{user}{at}{place}{mark}{query}")
}

/// Returns the value at the start of a text, and the rest. It may stand in single quotes, and a
/// backslash escapes the next character.
fn keyword_value(text: &str) -> Result<(String, &str)> {
    let is_quoted = text.starts_with('\'');
    let mut characters = text[usize::from(is_quoted)..].chars();
    let mut value = String::new();
    loop {
        match characters.next() {
            None if is_quoted => return Err(refusal("has a quotation that does not end")),
            None => break,
            Some('\'') if is_quoted => break,
            Some(c) if c.is_whitespace() && !is_quoted => break,
            Some('\\') => value.extend(characters.next()),
            Some(c) => value.push(c),
        }
    }
    Ok((value, characters.as_str()))
}

/// Whether a text begins as the keyword form does.
pub fn begins_with_keyword(text: &str) -> bool {
    text.split_once('=').is_some_and(|(name, _)| known(name.trim()).is_some())
}

/// Reads `host=db dbname=cdm user=ann`.
pub fn keywords(text: &str) -> Result<Understood> {
    let mut pairs = Vec::new();
    let mut rest = text.trim();
    while !rest.is_empty() {
        let (name, after) = rest.split_once('=').ok_or_else(|| refusal("has a word with no ="))?;
        let (value, after) = keyword_value(after.trim_start())?;
        pairs.push((known(name.trim()).ok_or_else(unknown_parameter)?, value));
        rest = after.trim_start();
    }
    let parameters = parameters(pairs)?;
    Ok(Understood { shown: as_url(&parameters), parameters })
}

fn as_url(parameters: &Parameters) -> String {
    let escaped = |name| utf8_percent_encode(parameters.get(name).unwrap_or_default(), ESCAPED);
    let after = |mark: char, name| parameters.get(name).map(|_| format!("{mark}{}", escaped(name)));
    let place = [Some(escaped("host").to_string()), after(':', "port"), after('/', "dbname")];
    let in_query = |name: &&str| !["user", "password", "host", "port", "dbname"].contains(name);
    let query: Vec<String> = parameters
        .given()
        .filter(in_query)
        .map(|name| format!("{name}={}", escaped(name)))
        .collect();
    let place: String = place.into_iter().flatten().collect();
    joined(&escaped("user").to_string(), &place, &query.join("&"))
}
