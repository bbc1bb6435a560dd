//! Judging a server's certificate, and saying truly why one is refused.

use crate::error::Error;
use crate::notice::Concern;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{
    WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature,
    verify_tls13_signature_with_raw_key,
};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, RootCertStore, SignatureScheme};
use std::sync::OnceLock;
use x509_cert::der::oid::db::{rfc4519::CN, rfc5280::ID_CE_SUBJECT_ALT_NAME};
use x509_cert::der::{Decode, Encode};
use x509_cert::spki::SubjectPublicKeyInfoOwned;
use x509_cert::{Certificate, Version};

/// What a server must prove.
#[derive(Debug)]
pub enum Trust {
    /// The line is encrypted without asking who the server is.
    Anyone,
    SignedBy {
        authorities: Vec<CertificateDer<'static>>,
        checks_name: bool,
    },
}

#[derive(Debug)]
pub struct Verifier {
    pub trust: Trust,
    pub algorithms: WebPkiSupportedAlgorithms,
    /// Why a certificate was refused. The connection's own error loses that.
    pub refusal: OnceLock<Error>,
}

/// Returns the key of a version 1 certificate. PostgreSQL's manual makes such certificates, and
/// rustls will not read them.
fn version_1_key(certificate: &CertificateDer) -> Option<SubjectPublicKeyInfoOwned> {
    let content = Certificate::from_der(certificate).ok()?.tbs_certificate;
    (content.version == Version::V1).then_some(content.subject_public_key_info)
}

fn names_host_in_cn_alone(certificate: &CertificateDer, host: &str) -> bool {
    let Ok(Certificate { tbs_certificate: content, .. }) = Certificate::from_der(certificate)
    else {
        return false;
    };
    let mut extensions = content.extensions.iter().flatten();
    let mut subject = content.subject.0.iter().flat_map(|part| part.0.iter());
    !extensions.any(|extension| extension.extn_id == ID_CE_SUBJECT_ALT_NAME)
        && subject
            .any(|name| name.oid == CN && name.value.value().eq_ignore_ascii_case(host.as_bytes()))
}

fn explained(error: &rustls::Error, certificate: &CertificateDer, host: &str) -> Error {
    use CertificateError as Fault;
    const RENEW: &str =
        "Check this computer's clock, or ask the database's administrator for a new one.";
    let (problem, remedy) = match error {
        _ if version_1_key(certificate).is_some() => (
            "is of X.509 version 1, which can encrypt but cannot be verified here".into(),
            "Ask the database's administrator for one of version 3. With sslmode=require and no \
             sslrootcert or root.crt, the line is encrypted and the server is not verified.",
        ),
        rustls::Error::InvalidCertificate(fault) => match fault {
            Fault::NotValidForName | Fault::NotValidForNameContext { .. } => {
                if names_host_in_cn_alone(certificate, host) {
                    (
                        format!("names {host} only in its CN, and a subjectAltName is needed here"),
                        "Ask the database's administrator for one with that, or use sslmode=verify-ca.",
                    )
                } else {
                    (
                        format!("is not valid for name {host}"),
                        "Give the host by the name that it has there.",
                    )
                }
            }
            Fault::Expired | Fault::ExpiredContext { .. } => ("has expired".into(), RENEW),
            Fault::NotValidYet | Fault::NotValidYetContext { .. } => {
                ("is not valid yet".into(), RENEW)
            }
            Fault::UnknownIssuer | Fault::BadSignature => (
                "is not signed by an authority that is trusted".into(),
                "Check that sslrootcert names the file of the authority that signed it.",
            ),
            other => (
                format!("cannot be trusted: {other}"),
                "Check sslrootcert, and show this to the database's administrator.",
            ),
        },
        other => (format!("cannot be read: {other}"), "Show this to the database's administrator."),
    };
    Error::new(Concern::Database, format!("cannot connect: the server's certificate {problem}"))
        .remedy(remedy)
}

impl Verifier {
    fn check(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        now: UnixTime,
    ) -> Result<(), rustls::Error> {
        let Trust::SignedBy { authorities, checks_name } = &self.trust else { return Ok(()) };
        let parsed = ParsedCertificate::try_from(certificate)?;
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(authorities.iter().cloned());
        let algorithms = self.algorithms.all;
        match verify_server_cert_signed_by_trust_anchor(
            &parsed,
            &roots,
            intermediates,
            now,
            algorithms,
        ) {
            // A self-signed certificate is often an authority too. Its dates are checked before
            // this fault is found.
            Err(rustls::Error::InvalidCertificate(CertificateError::Other(_)))
                if authorities.contains(certificate) => {}
            other => other?,
        }
        if *checks_name { verify_server_name(&parsed, name) } else { Ok(()) }
    }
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
        self.check(certificate, intermediates, name, now).inspect_err(|error| {
            self.refusal.get_or_init(|| explained(error, certificate, &name.to_str()));
        })?;
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let Some(key) = version_1_key(certificate) else {
            return verify_tls12_signature(message, certificate, signed, &self.algorithms);
        };
        let of_scheme =
            self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
        let key = key.subject_public_key.raw_bytes();
        let is_valid = of_scheme
            .flat_map(|(_, algorithms)| *algorithms)
            .any(|algorithm| algorithm.verify_signature(key, message, signed.signature()).is_ok());
        is_valid
            .then(HandshakeSignatureValid::assertion)
            .ok_or(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        match version_1_key(certificate).and_then(|key| key.to_der().ok()) {
            Some(key) => {
                verify_tls13_signature_with_raw_key(message, &key.into(), signed, &self.algorithms)
            }
            None => verify_tls13_signature(message, certificate, signed, &self.algorithms),
        }
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
