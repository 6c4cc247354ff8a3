//! What an action's name tells of its plane.

use std::sync::LazyLock;

use super::{Product, control_actions, expand};
use crate::action::Pattern;
use crate::{Action, Plane};

/// Data actions that Azure's docs list, but that built-in roles mostly reach by a wildcard.
const DATA: &[&str] = &[
    "Microsoft.KeyVault/vaults/{certificatecas,certificatecontacts,certificates,keyrotationpolicies}/*",
    "Microsoft.KeyVault/vaults/{keys,secrets}/{*/action,delete}",
];

/// Control actions that lie within [`DATA_AREAS`], or under a role's data wildcard.
const CONTROL: &[&str] = &[
    "*/{listKeys,regenerateKey,register,unregister}/action",
    "*/{providers/Microsoft.Insights/,privateEndpointConnection,privateLinkResources/}*",
    "Microsoft.ApiCenter/services/workspaces/apis/versions/definitions/updateAnalysisState/action",
    "Microsoft.App/sessionPools/{fetchMcpServerCredentials,rotateMcpServerCredentials,sessions/generateSessions}/action",
    "Microsoft.AppPlatform/Spring/{configServers,configurationServices,gateways,jobs,jobs/executions}/read",
    "Microsoft.Batch/batchAccounts/{applications,applications/versions,pools}/read",
    "Microsoft.Blockchain/blockchainMembers/transactionNodes/read",
    "Microsoft.CognitiveServices/accounts/{commitmentPlans,defenderForAISettings,deployments,raiPolicies}/{read,write,delete}",
    "Microsoft.CognitiveServices/locations/usages/read",
    "Microsoft.ContainerService/{aiManagers,aiManagers/namespaces}/listCredential/action",
    "Microsoft.ContainerService/fleets/listCredentials/action",
    "Microsoft.ContainerService/managedClusters/{accessProfiles,managedNamespaces}/listCredential/action",
    "Microsoft.ContainerService/managedClusters/{agentPools/*,listCluster*,managedNamespaces/read}",
    "Microsoft.ContainerService/managedClusters/{runCommand,start,stop}/action",
    "Microsoft.ContainerService/managedClusters/trustedAccessRoleBindings/{read,write,delete}",
    "Microsoft.DevCenter/projects/{pools,pools/schedules}/read",
    "Microsoft.DeviceRegistry/namespaces/{credentials,credentials/policies}/read",
    "Microsoft.DeviceUpdate/accounts/instances/{read,write,delete}",
    "Microsoft.Discovery/{storageContainers/storageAssets,supercomputers/nodePools}/{read,write,delete}",
    "Microsoft.Discovery/locations/operationStatuses/read",
    "Microsoft.Discovery/workspaces/{chatModelDeployments,projects}/{read,write,delete}",
    "Microsoft.ElasticSan/elasticSans/volumeGroups/{preBackup,preRestore,snapshots/beginGetAccess}/action",
    "Microsoft.ElasticSan/elasticSans/volumeGroups/{snapshots,volumes}/{read,write,delete}",
    "Microsoft.KeyVault/vaults/{keys/write,secrets/read,secrets/write}",
    "Microsoft.Kubernetes/connectedClusters/{listClusterUserCredential,listClusterUserCredentials}/action",
];

/// Where the other providers have data actions, by the built-in roles of 2026-08-22. Control
/// actions may lie there too. `TYPE/*/*` leaves out reading, writing and deleting the resource.
const DATA_AREAS: &[&str] = &[
    "Anyscale.Platform/*",
    "Microsoft.{AgFoodPlatform,AutonomousDevelopmentPlatform,CognitiveSearch,Genome}/*",
    "Microsoft.{Experimentation,MessagingCatalog,MessagingConnectors,MixedReality,OnlineExperimentation}/*",
    "Microsoft.{AppPlatform,Batch,CognitiveServices,Discovery,DurableTask,LoadTestService}/*/*/*",
    "Microsoft.{HealthBot,HealthDataAIServices,Kubernetes,Maps,SecurityDetonation}/*/*/*",
    "Microsoft.{AzureStackHCI/clusters,ConnectedVMwarevSphere/virtualMachines}/WACloginAsAdmin/*",
    "Microsoft.{Compute/virtualMachines,HybridCompute/machines}/{login,loginAsAdmin,WACloginAsAdmin}/*",
    "Microsoft.{ProjectBabylon,Purview}/accounts/{data,scan}/*",
    "Microsoft.AnyBuild/clusters/build/*",
    "Microsoft.ApiCenter/services/*/*",
    "Microsoft.App/{agents,sandboxGroups,sessionPools}/*/*",
    "Microsoft.App/{containerApps,jobs}/{debug,exec,logstream}/*",
    "Microsoft.AppConfiguration/configurationStores/*/*",
    "Microsoft.Bing/accounts/useGrounding/*",
    "Microsoft.Blockchain/blockchainMembers/transactionNodes/*",
    "Microsoft.CodeSigning/{certificateProfiles/Sign,IdentityVerification}/*",
    "Microsoft.Compute/{disks,snapshots}/{download,upload}/*",
    "Microsoft.ConfidentialLedger/ledgers/transactions/*",
    "Microsoft.ContainerRegistry/registries/{catalog,quarantinedArtifacts,repositories,trustedCollections}/*",
    "Microsoft.ContainerService/{aiManagers,fleets,managedClusters}/*/*",
    "Microsoft.Dashboard/grafana/ActAs*",
    "Microsoft.DesktopVirtualization/*/useApplications/*",
    "Microsoft.DevCenter/projects/{pools,users}/*",
    "Microsoft.DeviceRegistry/namespaces/credentials/*",
    "Microsoft.Devices/{IotHubs,provisioningServices}/*/*",
    "Microsoft.DeviceUpdate/{accounts/instances,updateAccounts/agents}/*",
    "Microsoft.DigitalTwins/{digitaltwins,eventroutes,jobs,models,query}/*",
    "Microsoft.DocumentDB/garnetClusters/acl/*",
    "Microsoft.ElasticSan/elasticSans/volumeGroups/*",
    "Microsoft.EventGrid/{events,topicSpaces/publish,topicSpaces/subscribe}/*",
    "Microsoft.HealthcareApis/{services/fhir,workspaces/dicomservices,workspaces/fhirservices}/*/*",
    "Microsoft.InferenceService/inferenceAccounts/invoke/*",
    "Microsoft.Insights/{logs/data/*,Metrics/write,Telemetry/write}",
    "Microsoft.KeyVault/vaults/{keys,secrets,storageaccounts}/*",
    "Microsoft.LabServices/labPlans/createLab/*",
    "Microsoft.LoadTestService/{testProfileRuns,testProfiles}/*",
    "Microsoft.Monitor/accounts/data/*",
    "Microsoft.OperationalInsights/workspaces/{jobs/*,tables/*/*}",
    "Microsoft.PolicyInsights/{checkDataPolicyCompliance,policyEvents/logDataEvents}/*",
    "Microsoft.ProgrammableConnectivity/gateways/networkAPIAccess*",
    "Microsoft.Quantum/workspaces/{chat,jobs}/*",
    "Microsoft.Search/searchServices/indexes/*/*",
    "Microsoft.ServiceNetworking/trafficControllers/serviceRoutingConfigurations/*",
    "Microsoft.Storage/storageAccounts/{blobServices/containers/blobs,fileServices/fileshares/files}/*",
    "Microsoft.Storage/storageAccounts/{queueServices/queues/messages,tableServices/tables/entities}/*",
    "Microsoft.Storage/storageAccounts/fileServices/{*BackupSemantics,runAs*,takeOwnership}/action",
    "Microsoft.UsageBilling/accounts/inputs/*",
];

/// Every action of the providers whose actions are all known.
static LISTED: LazyLock<Vec<Action>> = LazyLock::new(|| {
    let data = Product::ALL
        .iter()
        .flat_map(|product| product.data_actions());
    let control = control_actions::all().map(|name| Action::new(&name, Plane::Control));
    data.chain(control).collect()
});
static DATA_PATTERNS: LazyLock<Vec<Pattern>> = LazyLock::new(|| patterns(DATA));
static CONTROL_PATTERNS: LazyLock<Vec<Pattern>> = LazyLock::new(|| patterns(CONTROL));
static AREA_PATTERNS: LazyLock<Vec<Pattern>> = LazyLock::new(|| patterns(DATA_AREAS));

fn patterns(entries: &[&str]) -> Vec<Pattern> {
    entries
        .iter()
        .flat_map(|entry| expand(entry))
        .map(|entry| Pattern::new(&entry))
        .collect()
}

/// The plane that Azure's own lists give the action's name.
pub(crate) fn documented(action: &Action) -> Option<Plane> {
    if let Some(listed) = LISTED
        .iter()
        .find(|listed| listed.lower() == action.lower())
    {
        return Some(listed.plane());
    }
    DATA_PATTERNS
        .iter()
        .any(|pattern| pattern.matches(action))
        .then_some(Plane::Data)
}

/// Whether every action of its provider is [`documented`].
pub(crate) fn is_provider_known(action: &Action) -> bool {
    control_actions::has_provider_of(action.as_str())
}

/// Whether it is one of the actions that manage access, which built-in roles reach by a wildcard.
pub(crate) fn is_about_access(action: &Action) -> bool {
    let names = expand(
        "microsoft.authorization/{roleassignments,roledefinitions,denyassignments}/{read,write,delete}",
    );
    names.iter().any(|name| name == action.lower())
}

pub(crate) fn is_plain_control(action: &Action) -> bool {
    CONTROL_PATTERNS
        .iter()
        .any(|pattern| pattern.matches(action))
}

pub(crate) fn is_in_data_area(action: &Action) -> bool {
    AREA_PATTERNS.iter().any(|pattern| pattern.matches(action))
}

/// Whether a role's data wildcard says less than [`DATA_AREAS`] does. `*` says nothing, and
/// `Microsoft.KeyVault/vaults/*` does not make a data action of `vaults/write`.
pub(crate) fn is_vague(wildcard: &str) -> bool {
    let start = wildcard.split('*').next().unwrap_or_default();
    let is_within =
        |area: &Pattern| hubauth_text::strip_prefix_any_case(area.as_str(), start).is_some();
    match start.matches('/').count() {
        0 => true,
        1 => AREA_PATTERNS.iter().any(is_within),
        2 => {
            let resource = Action::new(&format!("{start}child/action"), Plane::Data);
            AREA_PATTERNS.iter().any(is_within) || is_in_data_area(&resource)
        }
        _ => false,
    }
}

/// The documented action whose name takes the fewest edits to reach.
pub(crate) fn nearest(action: &Action) -> Option<&'static Action> {
    const LONGEST_NAME: usize = 200;
    let name = action.lower().as_bytes();
    let name = name.get(..LONGEST_NAME).unwrap_or(name);
    LISTED
        .iter()
        .min_by_key(|listed| edit_distance(listed.lower().as_bytes(), name))
}

/// Levenshtein's, one row at a time.
fn edit_distance(from: &[u8], to: &[u8]) -> usize {
    let mut row: Vec<usize> = (1..=to.len()).collect();
    for (done, a) in from.iter().enumerate() {
        let (mut diagonal, mut left) = (done, done + 1);
        for (above, b) in row.iter_mut().zip(to) {
            left = (diagonal + usize::from(a != b))
                .min(left + 1)
                .min(*above + 1);
            diagonal = std::mem::replace(above, left);
        }
    }
    row.last().copied().unwrap_or(from.len())
}
