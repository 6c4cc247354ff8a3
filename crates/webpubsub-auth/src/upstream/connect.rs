use std::collections::BTreeMap;
use std::fmt;

use hubauth_hub::upstream::{Reply, UpstreamError, service_json};
use serde::Deserialize;

use super::Connection;
use super::admission::{self, Admission, Refusal};
use super::mqtt::{MqttConnect, MqttConnectBody};
use crate::Secret;

/// A client that asks to connect. Answer with [`admit`](Self::admit) or [`refuse`](Self::refuse).
pub struct Connect {
    connection: Connection,
    claims: BTreeMap<String, Vec<String>>,
    query: Vec<(String, Secret)>,
    headers: Vec<(String, Secret)>,
    subprotocols: Vec<String>,
    certificates: Vec<ClientCertificate>,
    mqtt: Option<Box<MqttConnect>>,
}

/// A certificate that a client presented. The service does not check it.
#[derive(Debug, Clone, Deserialize)]
#[non_exhaustive]
pub struct ClientCertificate {
    /// Its SHA-1 thumbprint.
    pub thumbprint: String,
    /// The certificate in PEM, where the service sends it.
    pub content: Option<String>,
}

type Lists = Option<BTreeMap<String, Vec<String>>>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Body {
    claims: Lists,
    query: Lists,
    headers: Lists,
    subprotocols: Option<Vec<String>>,
    client_certificates: Option<Vec<ClientCertificate>>,
    mqtt: Option<MqttConnectBody>,
}

impl Connect {
    pub(super) fn read(connection: Connection, body: &[u8]) -> Result<Self, UpstreamError> {
        let body: Body = service_json(body)?;
        Ok(Self {
            connection,
            claims: body.claims.unwrap_or_default(),
            query: first_values(body.query),
            headers: first_values(body.headers),
            subprotocols: body.subprotocols.unwrap_or_default(),
            certificates: body.client_certificates.unwrap_or_default(),
            mqtt: body.mqtt.map(MqttConnect::read).transpose()?.map(Box::new),
        })
    }

    /// Starts the reply that lets the client in. What it does not set stays as the token says.
    pub fn admit(&self) -> Admission<'_> {
        Admission::new(self)
    }

    /// The reply that keeps the client out. The client is told `reason`.
    pub fn refuse(&self, refusal: Refusal, reason: &str) -> Reply {
        admission::refuse(self.mqtt(), refusal, reason)
    }

    /// The connection that it would be.
    pub fn connection(&self) -> &Connection {
        &self.connection
    }

    /// The values of a claim of the client's token. Numbers are text too.
    pub fn claim(&self, name: &str) -> &[String] {
        self.claims.get(name).map_or(&[], Vec::as_slice)
    }

    /// The first value of a parameter in the client's URL. The client chose it, and it may be a token.
    pub fn query(&self, name: &str) -> Option<&Secret> {
        self.query
            .iter()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value)
    }

    /// The first value of a header of the client's request, such as its cookie. Case is ignored.
    pub fn header(&self, name: &str) -> Option<&Secret> {
        self.headers
            .iter()
            .find(|(key, _)| key.eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    }

    /// The WebSocket subprotocols that the client offers.
    pub fn subprotocols(&self) -> &[String] {
        &self.subprotocols
    }

    /// The certificates that the client presented.
    pub fn client_certificates(&self) -> &[ClientCertificate] {
        &self.certificates
    }

    /// What an MQTT client's CONNECT packet holds.
    pub fn mqtt(&self) -> Option<&MqttConnect> {
        self.mqtt.as_deref()
    }
}

fn first_values(lists: Lists) -> Vec<(String, Secret)> {
    let first =
        |(name, values): (String, Vec<String>)| Some((name, values.into_iter().next()?.into()));
    lists.into_iter().flatten().filter_map(first).collect()
}

impl fmt::Debug for Connect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connect")
            .field("connection", &self.connection)
            .finish_non_exhaustive()
    }
}
