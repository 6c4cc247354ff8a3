//! Web PubSub's own routes: minted tokens, permissions, groups by filter, and a client's connect.

mod connect;
mod events;
mod frames;
mod mint;
mod rest;
mod socket;

use axum::response::Response;
use hubauth_core::Error;
use rbac_model::{Operation, Product};

use super::hubs::admission::{self, Api};
use super::hubs::refusals;
use super::hubs::state::Hubs;
use super::visit::{Service, Visit};
use crate::config;
use crate::http::{Answer, Call, borrowed};
use crate::world::contents::Contents;

const API: Api = Api {
    product: Product::WebPubSub,
    versions: &[
        "2021-05-01-preview",
        "2021-08-01-preview",
        "2021-10-01",
        "2022-11-01",
        "2023-07-01",
        "2024-01-01",
        "2024-12-01",
    ],
};

pub(crate) struct WebPubSub;

impl Service for WebPubSub {
    fn new_contents(&self, _: &config::Resource) -> Result<Box<dyn Contents>, Error> {
        Ok(Box::new(Hubs::new(
            connstr_parse::Service::WebPubSub,
            Product::WebPubSub,
        )))
    }

    fn answer(&self, visit: &mut Visit<'_>, call: &mut Call) -> Answer {
        if let Some(answer) = admission::answer_public(call, &API) {
            return answer;
        }
        if admission::is_from_client(call) {
            return connect::client(visit, call);
        }
        let admitted = admission::admit(visit, call, &API)?;
        match admitted.operation {
            Operation::WebPubSubNegotiate => {
                mint::generate_token(visit, call, admitted.hub()?, admitted.principal.clone())
            }
            _ => rest::answer(visit, call, admitted.hub()?, &borrowed(&admitted.route)),
        }
    }

    fn word(&self, _: &Visit<'_>, call: &Call, answer: Answer) -> Response {
        refusals::word(call, answer)
    }
}
