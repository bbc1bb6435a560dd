//! TLS, with the meanings that PostgreSQL's own client gives to `sslmode`.

use super::address::{Parameters, users_file};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::text::quoted;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{
    WebPkiSupportedAlgorithms, ring, verify_tls12_signature, verify_tls13_signature,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

#[derive(Debug)]
struct Verifier {
    /// `None` encrypts without asking who the server is.
    trusted: Option<Vec<CertificateDer<'static>>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if let Some(trusted) = &self.trusted {
            let (parsed, mut roots) =
                (ParsedCertificate::try_from(certificate)?, RootCertStore::empty());
            roots.add_parsable_certificates(trusted.iter().cloned());
            match verify_server_cert_signed_by_trust_anchor(
                &parsed,
                &roots,
                intermediates,
                now,
                self.algorithms.all,
            ) {
                // A self-signed certificate is often an authority too. Its dates are checked before this fault is found.
                Err(rustls::Error::InvalidCertificate(rustls::CertificateError::Other(_)))
                    if trusted.contains(certificate) => {}
                other => other?,
            }
            if self.checks_name {
                verify_server_name(&parsed, name)?;
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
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

pub fn connector(parameters: &Parameters) -> Result<(SslMode, MakeRustlsConnect)> {
    let file = |name: &str, usual: &str| {
        parameters
            .get(name)
            .map(PathBuf::from)
            .or_else(|| users_file(&format!(".postgresql/{usual}"), usual))
    };
    let of_system = parameters.get("sslrootcert") == Some("system");
    let word =
        parameters.get("sslmode").unwrap_or(if of_system { "verify-full" } else { "prefer" });
    let mode = match word {
        "disable" => SslMode::Disable,
        "allow" | "prefer" => SslMode::Prefer,
        "require" | "verify-ca" | "verify-full" => SslMode::Require,
        other => {
            return Err(Error::new(
                Concern::Database,
                format!("sslmode cannot be {}", quoted(other)),
            )
            .remedy("The choices are disable, prefer, require, verify-ca and verify-full."));
        }
    };
    let (trusted, checks_name) = match file("sslrootcert", "root.crt").filter(|_| !of_system) {
        Some(path) if mode == SslMode::Require => {
            (Some(certificates(&path)?), word == "verify-full")
        }
        // Anyone can get a certificate from a public authority, so then the name must be checked too.
        None if of_system || word.starts_with("verify") => {
            (Some(rustls_native_certs::load_native_certs().certs), true)
        }
        _ => (None, false),
    };
    #[allow(deprecated)]
    // It has no post-quantum exchange, but its successor needs more than a C compiler to build.
    let provider = ring::default_provider();
    let verifier =
        Verifier { trusted, checks_name, algorithms: provider.signature_verification_algorithms };
    let builder = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .map_err(|e| Error::new(Concern::Database, format!("TLS cannot be set up: {e}")))?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let config = match file("sslcert", "postgresql.crt").zip(file("sslkey", "postgresql.key")) {
        Some((certificate, key)) if mode != SslMode::Disable => {
            let secret = PrivateKeyDer::from_pem_file(&key).map_err(|e| unreadable(&key, e))?;
            builder
                .with_client_auth_cert(certificates(&certificate)?, secret)
                .map_err(|e| unreadable(&key, e))?
        }
        _ => builder.with_no_client_auth(),
    };
    Ok((mode, MakeRustlsConnect::new(config)))
}
