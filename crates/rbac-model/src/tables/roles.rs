//! The built-in roles that matter for these services, as Azure defined them on 2026-08-22.
//!
//! The constants are their GUIDs. To use any other role, import `az role definition list`.

use std::sync::LazyLock;

use super::expand;
use crate::{Permissions, Plane, Role, Scope};

/// SignalR App Server.
pub const SIGNALR_APP_SERVER: &str = "420fcaa2-552c-430f-98ca-3264be4806c7";
/// SignalR Service Owner.
pub const SIGNALR_SERVICE_OWNER: &str = "7e4f1700-ea5a-4f59-8f37-079cfe29dce3";
/// SignalR REST API Owner.
pub const SIGNALR_REST_API_OWNER: &str = "fd53cd77-2268-407a-8f46-7e7863d0f521";
/// SignalR REST API Reader.
pub const SIGNALR_REST_API_READER: &str = "ddde6b66-c0df-4114-a159-3618637b3035";
/// SignalR AccessKey Reader.
pub const SIGNALR_ACCESS_KEY_READER: &str = "04165923-9d83-45d5-8227-78b77b0a687e";
/// SignalR/Web PubSub Contributor.
pub const SIGNALR_WEB_PUBSUB_CONTRIBUTOR: &str = "8cf5e20a-e4b2-4e9d-b3a1-5ceb692c2761";
/// Web PubSub Service Owner.
pub const WEB_PUBSUB_SERVICE_OWNER: &str = "12cf5a90-567b-43ae-8102-96cf46c7d9b4";
/// Web PubSub Service Reader.
pub const WEB_PUBSUB_SERVICE_READER: &str = "bfb1c7d2-fb1a-466b-b2ba-aee63b92deaf";
/// Azure Service Bus Data Owner.
pub const SERVICE_BUS_DATA_OWNER: &str = "090c5cfd-751d-490a-894a-3ce6f1109419";
/// Azure Service Bus Data Sender.
pub const SERVICE_BUS_DATA_SENDER: &str = "69a216fc-b8fb-44d8-bc22-1f3c2cd27a39";
/// Azure Service Bus Data Receiver.
pub const SERVICE_BUS_DATA_RECEIVER: &str = "4f6d3b9b-027b-4f4c-9142-0e5a2a2247e0";
/// Azure Event Hubs Data Owner.
pub const EVENT_HUBS_DATA_OWNER: &str = "f526a384-b230-433a-b45c-95f59c4a2dec";
/// Azure Event Hubs Data Sender.
pub const EVENT_HUBS_DATA_SENDER: &str = "2b629674-e913-4c01-ae53-ef4638d8f975";
/// Azure Event Hubs Data Receiver.
pub const EVENT_HUBS_DATA_RECEIVER: &str = "a638d3c7-ab3a-418d-83e6-5f17a39d4fde";
/// Azure Relay Owner.
pub const RELAY_OWNER: &str = "2787bf04-f1f5-4bfe-8383-c8a24483ee38";
/// Azure Relay Sender.
pub const RELAY_SENDER: &str = "26baccc8-eea7-41f1-98f4-1762cc7f685d";
/// Azure Relay Listener.
pub const RELAY_LISTENER: &str = "26e0b698-aa6d-4085-9386-aadae190014d";
/// Key Vault Secrets User.
pub const KEY_VAULT_SECRETS_USER: &str = "4633458b-17de-408a-b874-0445c86b69e6";
/// App Configuration Data Owner.
pub const APP_CONFIGURATION_DATA_OWNER: &str = "5ae67dd6-50cb-40e7-96ff-dc2bfa4b606b";
/// App Configuration Data Reader.
pub const APP_CONFIGURATION_DATA_READER: &str = "516239f1-63e1-4d78-a4de-a74fb236a071";
/// Owner.
pub const OWNER: &str = "8e3af657-a8ff-443c-a75c-2fe8c4bcb635";
/// Contributor.
pub const CONTRIBUTOR: &str = "b24988ac-6180-42a0-ab88-20f7382dd24c";
/// Reader.
pub const READER: &str = "acdd72a7-3385-48ef-bd42-f606fba81ae7";
/// User Access Administrator.
pub const USER_ACCESS_ADMINISTRATOR: &str = "18d7d88d-d35e-4fb5-a5c3-7773c20a72d9";

/// Every role in the table.
pub fn all() -> &'static [Role] {
    static ROLES: LazyLock<Vec<Role>> = LazyLock::new(|| TABLE.iter().map(role).collect());
    &ROLES
}

fn role(&(id, name, control, data): &Row) -> Role {
    let expanded =
        |entries: &[&str]| Vec::from_iter(entries.iter().flat_map(|entry| expand(entry)));
    let excluded = if id == CONTRIBUTOR {
        NOT_FOR_CONTRIBUTOR
    } else {
        &[]
    };
    let block = Permissions::new()
        .include(Plane::Control, expanded(control))
        .exclude(Plane::Control, expanded(excluded))
        .include(Plane::Data, expanded(data));
    Role {
        is_custom: false,
        blocks: vec![block],
        assignable_scopes: vec![Scope::root()],
        ..Role::custom(id, name)
    }
}

/// GUID, name, actions and data actions.
type Row = (
    &'static str,
    &'static str,
    &'static [&'static str],
    &'static [&'static str],
);

const TABLE: &[Row] = &[
    (
        SIGNALR_APP_SERVER,
        "SignalR App Server",
        &[],
        &[
            "Microsoft.SignalRService/SignalR/auth/accessKey/action",
            "Microsoft.SignalRService/SignalR/{server,client}Connection/write",
        ],
    ),
    (
        SIGNALR_SERVICE_OWNER,
        "SignalR Service Owner",
        &[],
        &["Microsoft.SignalRService/SignalR/*"],
    ),
    (
        SIGNALR_REST_API_OWNER,
        "SignalR REST API Owner",
        &[],
        &[
            "Microsoft.SignalRService/SignalR/auth/clientToken/action",
            "Microsoft.SignalRService/SignalR/{hub,group,clientConnection,user}/*",
        ],
    ),
    (
        SIGNALR_REST_API_READER,
        "SignalR REST API Reader",
        &[],
        &["Microsoft.SignalRService/SignalR/{group,clientConnection,user}/read"],
    ),
    (
        SIGNALR_ACCESS_KEY_READER,
        "SignalR AccessKey Reader",
        &[
            "Microsoft.SignalRService/{*/read,SignalR/listkeys/action}",
            "Microsoft.Authorization/*/read",
            "Microsoft.Resources/subscriptions/resourceGroups/read",
            "Microsoft.Support/*",
        ],
        &[],
    ),
    (
        SIGNALR_WEB_PUBSUB_CONTRIBUTOR,
        "SignalR/Web PubSub Contributor",
        &[
            "Microsoft.{SignalRService,Insights/alertRules,Resources/deployments}/*",
            "Microsoft.Authorization/*/read",
            "Microsoft.Resources/subscriptions/resourceGroups/read",
            "Microsoft.Support/*",
        ],
        &[],
    ),
    (
        WEB_PUBSUB_SERVICE_OWNER,
        "Web PubSub Service Owner",
        &[],
        &["Microsoft.SignalRService/WebPubSub/*"],
    ),
    (
        WEB_PUBSUB_SERVICE_READER,
        "Web PubSub Service Reader",
        &[],
        &["Microsoft.SignalRService/WebPubSub/*/read"],
    ),
    (
        SERVICE_BUS_DATA_OWNER,
        "Azure Service Bus Data Owner",
        &["Microsoft.ServiceBus/*"],
        &["Microsoft.ServiceBus/*"],
    ),
    (
        SERVICE_BUS_DATA_SENDER,
        "Azure Service Bus Data Sender",
        &["Microsoft.ServiceBus/*/{queues,topics,topics/subscriptions}/read"],
        &["Microsoft.ServiceBus/*/send/action"],
    ),
    (
        SERVICE_BUS_DATA_RECEIVER,
        "Azure Service Bus Data Receiver",
        &["Microsoft.ServiceBus/*/{queues,topics,topics/subscriptions}/read"],
        &["Microsoft.ServiceBus/*/receive/action"],
    ),
    (
        EVENT_HUBS_DATA_OWNER,
        "Azure Event Hubs Data Owner",
        &["Microsoft.EventHub/*"],
        &["Microsoft.EventHub/*"],
    ),
    (
        EVENT_HUBS_DATA_SENDER,
        "Azure Event Hubs Data Sender",
        &["Microsoft.EventHub/*/eventhubs/read"],
        &["Microsoft.EventHub/*/send/action"],
    ),
    (
        EVENT_HUBS_DATA_RECEIVER,
        "Azure Event Hubs Data Receiver",
        &["Microsoft.EventHub/*/eventhubs/consumergroups/read"],
        &["Microsoft.EventHub/*/receive/action"],
    ),
    (
        RELAY_OWNER,
        "Azure Relay Owner",
        &["Microsoft.Relay/*"],
        &["Microsoft.Relay/*"],
    ),
    (
        RELAY_SENDER,
        "Azure Relay Sender",
        &["Microsoft.Relay/*/{wcfRelays,hybridConnections}/read"],
        &["Microsoft.Relay/*/send/action"],
    ),
    (
        RELAY_LISTENER,
        "Azure Relay Listener",
        &["Microsoft.Relay/*/{wcfRelays,hybridConnections}/read"],
        &["Microsoft.Relay/*/listen/action"],
    ),
    (
        KEY_VAULT_SECRETS_USER,
        "Key Vault Secrets User",
        &[],
        &["Microsoft.KeyVault/vaults/secrets/{getSecret,readMetadata}/action"],
    ),
    (
        APP_CONFIGURATION_DATA_OWNER,
        "App Configuration Data Owner",
        &[],
        &["Microsoft.AppConfiguration/configurationStores/*/{read,write,delete,action}"],
    ),
    (
        APP_CONFIGURATION_DATA_READER,
        "App Configuration Data Reader",
        &[],
        &["Microsoft.AppConfiguration/configurationStores/*/read"],
    ),
    (OWNER, "Owner", &["*"], &[]),
    (CONTRIBUTOR, "Contributor", &["*"], &[]),
    (READER, "Reader", &["*/read"], &[]),
    (
        USER_ACCESS_ADMINISTRATOR,
        "User Access Administrator",
        &["*/read", "Microsoft.{Authorization,Support}/*"],
        &[],
    ),
];

const NOT_FOR_CONTRIBUTOR: &[&str] = &[
    "Microsoft.Authorization/{*/Delete,*/Write,elevateAccess/Action}",
    "Microsoft.Blueprint/blueprintAssignments/{write,delete}",
    "Microsoft.Compute/galleries/share/action",
    "Microsoft.Purview/consents/{write,delete}",
    "Microsoft.Resources/deploymentStacks/manageDenySetting/action",
    "Microsoft.Subscription/{cancel,enable}/action",
];
