use std::fmt;
use std::str::FromStr;

use crate::{Action, Error, ErrorKind, Plane, Product};

const DOCUMENTED: bool = true;
const INFERRED: bool = false;

macro_rules! operations {
    ($($product:ident { $($variant:ident $name:literal $plane:ident $actions:literal $standing:ident $doc:literal;)+ })+) => {
        /// Something that a backend does, with the actions that it needs.
        ///
        /// Azure publishes no table of routes and actions, so most pairings are inferred from the
        /// actions' descriptions; see [`is_documented`](Self::is_documented).
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Operation { $($(#[doc = $doc] $variant,)+)+ }

        impl Operation {
            /// Every operation.
            pub const ALL: &[Self] = &[$($(Self::$variant,)+)+];

            fn row(self) -> Row {
                match self { $($(Self::$variant => Row {
                    product: Product::$product,
                    name: $name,
                    plane: Plane::$plane,
                    actions: $actions,
                    is_documented: $standing,
                    description: $doc,
                },)+)+ }
            }
        }
    };
}

struct Row {
    product: Product,
    name: &'static str,
    plane: Plane,
    actions: &'static str,
    is_documented: bool,
    description: &'static str,
}

operations! {
    SignalR {
        SignalRNegotiate "signalr.negotiate" Data "auth/accessKey/action" DOCUMENTED "Sign client tokens with a temporary key.";
        SignalRGenerateToken "signalr.generate-token" Data "{clientConnection/generateToken,auth/clientToken}/action" INFERRED "Have the service sign a client token.";
        SignalRServerConnection "signalr.server-connection" Data "serverConnection/write" DOCUMENTED "Open an app server's connection.";
        SignalRBroadcast "signalr.broadcast" Data "hub/send/action" INFERRED "Send to every client of a hub.";
        SignalRSendToGroup "signalr.send-to-group" Data "group/send/action" INFERRED "Send to a group.";
        SignalRSendToUser "signalr.send-to-user" Data "user/send/action" INFERRED "Send to a user.";
        SignalRSendToConnection "signalr.send-to-connection" Data "clientConnection/send/action" INFERRED "Send to, stream to or invoke one connection.";
        SignalRCheckConnection "signalr.check-connection" Data "clientConnection/read" INFERRED "Check that a connection exists.";
        SignalRCheckGroup "signalr.check-group" Data "group/read" INFERRED "Check or list a group's members.";
        SignalRCheckUser "signalr.check-user" Data "user/read" INFERRED "Check that a user is connected.";
        SignalRManageGroups "signalr.manage-groups" Data "group/write" INFERRED "Change or close a group's members.";
        SignalRCloseConnection "signalr.close-connection" Data "clientConnection/write" INFERRED "Close one connection.";
        SignalRCloseUser "signalr.close-user" Data "user/write" INFERRED "Close a user's connections.";
        SignalRCloseAll "signalr.close-all" Data "hub/write" INFERRED "Close a hub's connections.";
        SignalRExecute "signalr.execute" Data "hub/execute/action" INFERRED "Run several commands in one call.";
    }
    WebPubSub {
        WebPubSubNegotiate "webpubsub.negotiate" Data "clientConnection/{generateToken/action,write}" DOCUMENTED "Get a client token that can connect.";
        WebPubSubBroadcast "webpubsub.broadcast" Data "hub/send/action" INFERRED "Send to every client of a hub.";
        WebPubSubSendToGroup "webpubsub.send-to-group" Data "group/send/action" INFERRED "Send to a group.";
        WebPubSubSendToUser "webpubsub.send-to-user" Data "user/send/action" INFERRED "Send to a user.";
        WebPubSubSendToConnection "webpubsub.send-to-connection" Data "clientConnection/send/action" INFERRED "Send to one connection.";
        WebPubSubCheckConnection "webpubsub.check-connection" Data "clientConnection/read" INFERRED "Check a connection or its permissions.";
        WebPubSubCheckGroup "webpubsub.check-group" Data "group/read" INFERRED "Check or list a group's members.";
        WebPubSubCheckUser "webpubsub.check-user" Data "user/read" INFERRED "Check that a user is connected.";
        WebPubSubManageGroups "webpubsub.manage-groups" Data "group/write" INFERRED "Change a group's members.";
        WebPubSubManageConnections "webpubsub.manage-connections" Data "clientConnection/write" INFERRED "Close connections or change their permissions.";
    }
    ServiceBus {
        ServiceBusSend "servicebus.send" Data "messages/send/action" DOCUMENTED "Send to a queue or topic.";
        ServiceBusReceive "servicebus.receive" Data "messages/receive/action" DOCUMENTED "Receive from a queue or subscription.";
        ServiceBusGetQueue "servicebus.get-queue" Control "queues/read" INFERRED "Read or list queues' descriptions.";
        ServiceBusWriteQueue "servicebus.write-queue" Control "queues/write" INFERRED "Create or update a queue.";
        ServiceBusDeleteQueue "servicebus.delete-queue" Control "queues/Delete" INFERRED "Delete a queue.";
        ServiceBusGetTopic "servicebus.get-topic" Control "topics/read" INFERRED "Read or list topics' descriptions.";
        ServiceBusWriteTopic "servicebus.write-topic" Control "topics/write" INFERRED "Create or update a topic.";
        ServiceBusDeleteTopic "servicebus.delete-topic" Control "topics/Delete" INFERRED "Delete a topic.";
        ServiceBusGetSubscription "servicebus.get-subscription" Control "topics/subscriptions/read" INFERRED "Read or list subscriptions' descriptions.";
        ServiceBusWriteSubscription "servicebus.write-subscription" Control "topics/subscriptions/write" INFERRED "Create or update a subscription.";
        ServiceBusDeleteSubscription "servicebus.delete-subscription" Control "topics/subscriptions/Delete" INFERRED "Delete a subscription.";
    }
    EventHubs {
        EventHubsSend "eventhubs.send" Data "messages/send/action" DOCUMENTED "Send events.";
        EventHubsReceive "eventhubs.receive" Data "messages/receive/action" DOCUMENTED "Receive events.";
    }
    Relay {
        RelaySend "relay.send" Data "messages/send/action" DOCUMENTED "Connect to a relay's listener.";
        RelayListen "relay.listen" Data "messages/listen/action" DOCUMENTED "Listen on a relay.";
    }
}

impl Operation {
    /// A stable name, such as `signalr.negotiate`.
    pub fn name(self) -> &'static str {
        self.row().name
    }

    /// What it is, in a sentence.
    pub fn description(self) -> &'static str {
        self.row().description
    }

    /// The product that it belongs to.
    pub fn product(self) -> Product {
        self.row().product
    }

    /// The actions that it needs. Its REST call checks the first.
    pub fn actions(self) -> Vec<Action> {
        let row = self.row();
        row.product.actions(row.plane, &[row.actions])
    }

    /// Whether Azure's docs state those actions. Otherwise they are inferred.
    pub fn is_documented(self) -> bool {
        self.row().is_documented
    }
}

/// Reads a [`name`](Operation::name). The product may be left out where only one has the operation.
impl FromStr for Operation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim().to_ascii_lowercase();
        let fits = |operation: &Self| {
            operation.name() == text || operation.name().split('.').nth(1) == Some(&text)
        };
        let message = match Vec::from_iter(Self::ALL.iter().copied().filter(fits)).as_slice() {
            [one] => return Ok(*one),
            [] => unknown(&text),
            several => format!(
                "{text} may mean {}",
                Vec::from_iter(several.iter().map(|o| o.name())).join(" or ")
            ),
        };
        Err(Error::new(ErrorKind::UnknownName, message))
    }
}

/// It does not quote `text`, which may be a secret in the wrong place.
fn unknown(text: &str) -> String {
    const MOST_NAMED: usize = 6;
    let likeness = |operation: &Operation| operation.likeness(text);
    let best = Operation::ALL
        .iter()
        .map(likeness)
        .max()
        .unwrap_or_default();
    let nearest = Operation::ALL
        .iter()
        .filter(|operation| likeness(operation) == best);
    let names: Vec<_> = nearest.map(|operation| operation.name()).collect();
    let hint = if names.len() <= MOST_NAMED {
        format!(
            "there is no such operation; did you mean {}?",
            names.join(" or ")
        )
    } else {
        "expected an operation such as signalr.negotiate;".to_owned()
    };
    format!("{hint} `hubauth rbac operations` lists them")
}

impl Operation {
    /// How many letters the words of `text` share with the starts of words in its name and
    /// description. So `send` is like `broadcast`, which sends to every client.
    fn likeness(self, text: &str) -> usize {
        const MOST_WORDS: usize = 8;
        const SHORTEST_MATCH: usize = 3;
        let about = format!("{} {}", self.name(), self.description()).to_ascii_lowercase();
        let shared =
            |a: &str, b: &str| a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count();
        let best_match = |asked| words(&about).map(|word| shared(asked, word)).max();
        let matches = words(text).take(MOST_WORDS).filter_map(best_match);
        matches.filter(|&length| length >= SHORTEST_MATCH).sum()
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric())
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
