use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use super::Site;

/// The paths of an authority, of a certificate from it for 127.0.0.1 with its key, and of another authority.
pub struct Certificates {
    pub ca: String,
    pub cert: String,
    pub key: String,
    pub stranger: String,
}

impl Certificates {
    pub fn write(files: &Site) -> Self {
        let authority = |name: &str| {
            let mut parameters = CertificateParams::default();
            parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
            parameters.distinguished_name.push(DnType::CommonName, name);
            CertifiedIssuer::self_signed(parameters, KeyPair::generate().unwrap()).unwrap()
        };
        let (issuer, key) = (authority("ours"), KeyPair::generate().unwrap());
        let certificate = CertificateParams::new(["127.0.0.1".into()]).unwrap().signed_by(&key, &issuer).unwrap();
        Self {
            ca: files.write("ca", issuer.pem()),
            cert: files.write("cert", certificate.pem()),
            key: files.write("key", key.serialize_pem()),
            stranger: files.write("stranger", authority("theirs").pem()),
        }
    }
}
