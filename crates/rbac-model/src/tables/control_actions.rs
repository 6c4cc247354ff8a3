//! Every control action of the providers whose actions are all known here.

use super::expand;

/// Each provider, and its control actions without that prefix. `removeAcsNamepsace` is Azure's spelling.
const PROVIDERS: [(&str, &[&[&str]]); 4] = [
    ("Microsoft.SignalRService/", &[EVERY_PROVIDER, HUBS]),
    (
        "Microsoft.ServiceBus/",
        &[EVERY_PROVIDER, NAMESPACES, BROKERS, SERVICE_BUS],
    ),
    (
        "Microsoft.EventHub/",
        &[EVERY_PROVIDER, NAMESPACES, BROKERS, EVENT_HUBS],
    ),
    ("Microsoft.Relay/", &[EVERY_PROVIDER, NAMESPACES, RELAY]),
];

const EVERY_PROVIDER: &[&str] = &["{register,unregister}/action", "operations/read"];

const HUBS: &[&str] = &[
    "locations/{checknameavailability/action,usages/read}",
    "locations/{operationresults,operationStatuses}/{signalr,webpubsub}/read",
    "{operationresults,operationStatuses,skus}/read",
    "{SignalR,WebPubSub}/{,customCertificates/,customDomains/,sharedPrivateLinkResources/}{read,write,delete}",
    "{SignalR,WebPubSub}/{privateEndpointConnections,privateEndpointConnectionProxies,replicas}/{read,write,delete}",
    "{SignalR,WebPubSub}/{listkeys,regeneratekey,PrivateEndpointConnectionsApproval}/action",
    "{SignalR,WebPubSub}/privateEndpointConnectionProxies/{updatePrivateEndpointProperties,validate}/action",
    "{SignalR,WebPubSub}/{detectors,privateLinkResources}/read",
    "{SignalR,WebPubSub}/{,replicas/}{operationResults/read,operationStatuses/read,skus/read,restart/action}",
    "{SignalR,WebPubSub}/{,replicas/}providers/Microsoft.Insights/{diagnosticSettings,logDefinitions,metricDefinitions}/read",
    "{SignalR,WebPubSub}/{,replicas/}providers/Microsoft.Insights/diagnosticSettings/write",
    "{SignalR,WebPubSub}/replicas/sharedPrivateLinkResources/{read,write}",
    "{SignalR/eventGridFilters,WebPubSub/hubs}/{read,write,delete}",
];

const NAMESPACES: &[&str] = &[
    "{checkNameAvailability,checkNamespaceAvailability}/action",
    "namespaces/{,disasterRecoveryConfigs/,networkrulesets/}{read,write,delete}",
    "namespaces/{privateEndpointConnections,privateEndpointConnectionProxies}/{read,write,delete,operationstatus/read}",
    "namespaces/authorizationRules/{action,read,write,delete,listkeys/action,regenerateKeys/action}",
    "namespaces/disasterRecoveryConfigs/{authorizationRules/listkeys,breakPairing,checkNameAvailability,failover}/action",
    "namespaces/{disasterRecoveryConfigs/authorizationRules,messagingPlan,operationresults,privateLinkResources}/read",
    "namespaces/{privateEndpointConnectionProxies/validate,privateEndpointConnectionsApproval,removeAcsNamepsace}/action",
    "namespaces/providers/Microsoft.Insights/{diagnosticSettings,logDefinitions,metricDefinitions}/read",
    "namespaces/{messagingPlan,providers/Microsoft.Insights/diagnosticSettings}/write",
];

const BROKERS: &[&str] = &[
    "locations/deleteVirtualNetworkOrSubnets/action",
    "sku/{read,regions/read}",
    "namespaces/{failover/action,failover/status/read,replicationlags/read}",
    "namespaces/{ipFilterRules,networkruleset,networkSecurityPerimeterAssociationProxies,virtualNetworkRules}/{read,write,delete}",
    "namespaces/networkSecurityPerimeterConfigurations/{read,reconcile/action}",
];

const SERVICE_BUS: &[&str] = &[
    "namespaces/{queues,topics,topics/subscriptions,topics/subscriptions/rules}/{read,write,delete}",
    "namespaces/{queues,topics}/authorizationRules/{action,read,write,delete,listkeys/action,regenerateKeys/action}",
    "namespaces/{eventGridFilters,migrationConfigurations}/{read,write,delete}",
    "namespaces/{migrate,migrationConfigurations/revert,migrationConfigurations/upgrade}/action",
    "namespaces/skus/read",
];

const EVENT_HUBS: &[&str] = &[
    "{clusters,namespaces/eventhubs,namespaces/eventhubs/consumergroups,namespaces/schemagroups}/{read,write,delete}",
    "namespaces/eventhubs/authorizationRules/{action,read,write,delete,listkeys/action,regenerateKeys/action}",
    "namespaces/{networkSecurityPerimeterAssociationProxies/reconcile,updateState}/action",
    "clusters/{namespaces,operationresults,providers/Microsoft.Insights/metricDefinitions}/read",
    "availableClusterRegions/read",
];

const RELAY: &[&str] = &[
    "namespaces/{HybridConnections,WcfRelays}/{read,write,delete}",
    "namespaces/{HybridConnections,WcfRelays}/authorizationRules/{action,read,write,delete,listkeys/action,regeneratekeys/action}",
];

/// The names, with their providers.
pub(super) fn all() -> impl Iterator<Item = String> {
    PROVIDERS.into_iter().flat_map(|(provider, lists)| {
        let entries = lists.iter().copied().flatten();
        entries.flat_map(move |entry| expand(&format!("{provider}{entry}")))
    })
}

/// Whether the action is of one of these providers.
pub(super) fn has_provider_of(name: &str) -> bool {
    let is_its = |provider| hubauth_text::strip_prefix_any_case(name, provider).is_some();
    PROVIDERS.into_iter().any(|(provider, _)| is_its(provider))
}
