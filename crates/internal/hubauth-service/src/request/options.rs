//! The options of a send.

use std::time::Duration;

use super::broker::BROKER_TIME_TO_LIVE;
use super::{Filter, RequestExt, check_filter};
use crate::{Request, invalid_input};

const LONGEST_TIME_TO_LIVE: u64 = 300;

impl Request {
    /// Leaves one connection out of a send to a hub or a group. It may be repeated.
    ///
    /// Like the options below, it is an error on a request of `requests` whose route lacks it.
    pub fn excluding(self, connection_id: &str) -> Self {
        self.option("excluded", connection_id)
    }

    /// Narrows a Web PubSub send to a hub, a group or a user to the connections that `filter` picks.
    pub fn filter(self, filter: &Filter) -> Self {
        self.require(check_filter(filter))
            .option("filter", &filter.to_string())
    }

    /// Has Web PubSub drop the message for a client that has not taken it within 1 to 300 seconds.
    ///
    /// On Service Bus's `requests::send`, it sets the message's `TimeToLive`, which can be far longer.
    pub fn time_to_live(self, duration: Duration) -> Self {
        let options = self.route.options.unwrap_or_default();
        if options.contains(&BROKER_TIME_TO_LIVE) {
            return self.broker_time_to_live(duration);
        }
        // The service reads zero as no limit.
        let seconds = duration.as_secs();
        if !(1..=LONGEST_TIME_TO_LIVE).contains(&seconds) {
            return self.require(Err(invalid_input("a message lives for 1 to 300 seconds")));
        }
        self.option("messageTtlSeconds", &seconds.to_string())
    }
}
