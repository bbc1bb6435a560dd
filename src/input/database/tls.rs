//! TLS, with the meanings that PostgreSQL's own client gives to `sslmode`.

use super::certificate::{Trust, Verifier};
use super::parameters::{Parameters, users_file};
use crate::error::{Error, Result};
use crate::notice::Concern;
use rustls::ClientConfig;
use rustls::crypto::ring;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use tokio_postgres_rustls::MakeRustlsConnect;

/// The values of `sslmode`, from the weakest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    Disable,
    Prefer,
    Require,
    VerifyAuthority,
    VerifyHost,
}

pub struct Tls {
    pub mode: Mode,
    pub connector: MakeRustlsConnect,
    verifier: Arc<Verifier>,
}

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::new(Concern::Database, format!("this cannot be used for TLS: {cause}"))
        .in_file(path.display().to_string())
        .remedy("Ask the database's administrator for it in PEM form, with no passphrase.")
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let all: Vec<_> = CertificateDer::pem_file_iter(path)
        .and_then(Iterator::collect)
        .map_err(|e| unreadable(path, e))?;
    if all.is_empty() { Err(unreadable(path, "it holds no certificate")) } else { Ok(all) }
}

fn refused(problem: &str, remedy: &str) -> Error {
    Error::new(Concern::Database, problem).remedy(remedy)
}

fn usual_file(name: &str) -> Option<PathBuf> {
    users_file(&format!(".postgresql/{name}"), name)
}

fn file(parameters: &Parameters, name: &str, usual: &str) -> Option<PathBuf> {
    parameters.get(name).map(PathBuf::from).or_else(|| usual_file(usual))
}

fn trusts_the_system(parameters: &Parameters) -> bool {
    parameters.get("sslrootcert") == Some("system")
}

fn mode(parameters: &Parameters) -> Result<Mode> {
    let mode = match parameters.get("sslmode") {
        None if trusts_the_system(parameters) => Mode::VerifyHost,
        Some("disable") => Mode::Disable,
        None | Some("allow" | "prefer") => Mode::Prefer,
        Some("require") => Mode::Require,
        Some("verify-ca") => Mode::VerifyAuthority,
        Some("verify-full") => Mode::VerifyHost,
        Some(_) => {
            let choices = "The choices are disable, prefer, require, verify-ca and verify-full.";
            return Err(refused("the sslmode is not valid", choices));
        }
    };
    if trusts_the_system(parameters) && mode < Mode::Require {
        let problem = "sslrootcert=system asks for a check that this sslmode would skip";
        return Err(refused(problem, "Use sslmode=verify-full."));
    }
    // A socket's data never leave the computer, and PostgreSQL offers no TLS on one.
    Ok(if parameters.is_socket() { Mode::Disable } else { mode })
}

fn trust(parameters: &Parameters, mode: Mode) -> Result<Trust> {
    let of_system = trusts_the_system(parameters);
    let trust = match file(parameters, "sslrootcert", "root.crt").filter(|_| !of_system) {
        _ if mode < Mode::Require => return Ok(Trust::Anyone),
        Some(path) => Trust::SignedBy {
            authorities: certificates(&path)?,
            checks_name: mode == Mode::VerifyHost,
        },
        // Anyone can get a certificate from a public authority, so the name must be checked too.
        None if of_system || mode > Mode::Require => {
            let authorities = rustls_native_certs::load_native_certs().certs;
            Trust::SignedBy { authorities, checks_name: true }
        }
        None => return Ok(Trust::Anyone),
    };
    match usual_file("root.crl") {
        None => Ok(trust),
        Some(list) => Err(refused(
            "psql would check this list of revoked certificates, and seqwatch cannot",
            "If you may connect without it, move it. Otherwise run the queries with psql.",
        )
        .in_file(list.display().to_string())),
    }
}

impl Tls {
    pub fn new(parameters: &Parameters) -> Result<Self> {
        let mode = mode(parameters)?;
        // It has no post-quantum exchange, but its successor needs more than a C compiler to build.
        #[allow(deprecated)]
        let provider = ring::default_provider();
        let verifier = Arc::new(Verifier {
            trust: trust(parameters, mode)?,
            algorithms: provider.signature_verification_algorithms,
            refusal: OnceLock::new(),
        });
        let builder = ClientConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .map_err(|e| Error::new(Concern::Database, format!("TLS cannot be set up: {e}")))?
            .dangerous()
            .with_custom_certificate_verifier(verifier.clone());
        let certificate =
            file(parameters, "sslcert", "postgresql.crt").filter(|_| mode != Mode::Disable);
        let config = match (certificate, file(parameters, "sslkey", "postgresql.key")) {
            (None, _) => builder.with_no_client_auth(),
            (Some(certificate), None) => {
                let error = refused("this client certificate has no key", "Name that in sslkey.");
                return Err(error.in_file(certificate.display().to_string()));
            }
            (Some(certificate), Some(key)) => {
                let secret = PrivateKeyDer::from_pem_file(&key).map_err(|e| unreadable(&key, e))?;
                builder
                    .with_client_auth_cert(certificates(&certificate)?, secret)
                    .map_err(|e| unreadable(&certificate, e))?
            }
        };
        Ok(Self { mode, connector: MakeRustlsConnect::new(config), verifier })
    }

    /// Returns why the server's certificate was refused, if it was.
    pub fn refusal(&self) -> Option<Error> {
        self.verifier.refusal.get().cloned()
    }
}
