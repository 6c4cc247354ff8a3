//! Fields to a typed connection string: its service, endpoints and options.

use crate::connection_string::Parts;
use crate::fields::{Field, Fields};
use crate::key::Key;
use crate::{ConnectionString, Endpoint, Error, ErrorKind, Service, WarningKind, read_auth};

pub(crate) fn connection_string(
    text: &str,
    stated: Option<Service>,
) -> Result<ConnectionString, Error> {
    let mut fields = Fields::parse(text)?;
    let field = fields.required(
        Key::Endpoint,
        "expected Endpoint=https://... or Endpoint=sb://...",
    )?;
    let service = service(&mut fields, field, stated)?;
    let endpoint = endpoint(&mut fields, field, service)?;
    let auth = read_auth::auth(&mut fields, service)?;
    let mut parts = Parts {
        service,
        endpoint,
        client_endpoint: None,
        server_endpoint: None,
        version: None,
        entity_path: None,
        emulator: false,
        auth,
        other: Vec::new(),
    };
    if service == Service::ServiceBus {
        service_bus_options(&mut fields, &mut parts)?;
    } else {
        parts.client_endpoint = gateway(&mut fields, Key::ClientEndpoint)?;
        parts.server_endpoint = gateway(&mut fields, Key::ServerEndpoint)?;
        parts.version = version(&mut fields, service)?;
    }
    fields.ignore(
        Key::ALL,
        &format!("it has no meaning for {service} with this authentication"),
    );
    parts.other.append(&mut fields.unknown);
    fields
        .warnings
        .sort_by_key(|warning| warning.position().offset());
    Ok(ConnectionString {
        parts,
        warnings: fields.warnings,
    })
}

fn service(
    fields: &mut Fields<'_>,
    endpoint: Field<'_>,
    stated: Option<Service>,
) -> Result<Service, Error> {
    let (scheme, rest) = endpoint
        .value
        .split_once("://")
        .unwrap_or(("", endpoint.value));
    let by_host = Service::of_host(rest.split(['/', ':']).next().unwrap_or_default());
    let service_bus = scheme.eq_ignore_ascii_case("sb")
        || read_auth::SHARED_ACCESS
            .into_iter()
            .any(|key| fields.peek(key).is_some());
    let found = if service_bus {
        Some(Service::ServiceBus)
    } else {
        by_host
    };
    let Some(stated) = stated else {
        return Ok(found.unwrap_or(Service::SignalR));
    };
    // An access key rules out Service Bus, even where the host says nothing.
    let has_access_key = fields.peek(Key::AccessKey).is_some();
    let found = found
        .or_else(|| (has_access_key && stated == Service::ServiceBus).then_some(Service::SignalR));
    match found.filter(|&found| found != stated) {
        Some(found) if found == Service::ServiceBus || stated == Service::ServiceBus => {
            let message =
                format!("expected a connection string for {stated}, found one for {found}");
            return Err(Error::new(ErrorKind::WrongService, message).at(endpoint.position));
        }
        Some(found) => {
            let message = format!("the string is used for {stated}, but its host is {found}'s");
            fields.warn(WarningKind::OtherServiceHost, message, endpoint);
        }
        None => {}
    }
    Ok(stated)
}

fn endpoint(
    fields: &mut Fields<'_>,
    field: Field<'_>,
    service: Service,
) -> Result<Endpoint, Error> {
    let port = fields.take(Key::Port).map(port).transpose()?;
    // Some of Microsoft's SDKs for these two services accept a bare host. None does for SignalR.
    let missing_scheme = match service {
        _ if field.value.contains("://") => "",
        Service::SignalR => "",
        Service::WebPubSub => "https://",
        Service::ServiceBus => "sb://",
    };
    if !missing_scheme.is_empty() {
        let message = format!("Endpoint has no scheme, so {missing_scheme} was added");
        fields.warn(WarningKind::PrefixAdded, message, field);
    }
    let endpoint = Endpoint::parse(&format!("{missing_scheme}{}", field.value), port)
        .map_err(|why| field.invalid(&why))?;
    if service != Service::ServiceBus {
        return http_only(fields, field, endpoint);
    }
    if !matches!(
        endpoint.scheme(),
        "sb" | "amqp" | "amqps" | "http" | "https"
    ) {
        return Err(field.invalid("must start with sb://"));
    }
    if !endpoint.path().is_empty() {
        let message = "the path in Endpoint is ignored; name a queue or topic with EntityPath";
        fields.warn(WarningKind::SuspiciousValue, message, field);
    }
    Ok(endpoint.without_path())
}

fn port(field: Field<'_>) -> Result<u16, Error> {
    let port = field.value.parse().ok().filter(|&port| port != 0);
    port.ok_or_else(|| field.invalid("must be a number from 1 to 65535"))
}

fn gateway(fields: &mut Fields<'_>, key: Key) -> Result<Option<Endpoint>, Error> {
    let Some(field) = fields.optional(key) else {
        return Ok(None);
    };
    let endpoint = Endpoint::parse(field.value, None).map_err(|why| field.invalid(&why))?;
    http_only(fields, field, endpoint).map(Some)
}

fn http_only(fields: &mut Fields<'_>, field: Field<'_>, url: Endpoint) -> Result<Endpoint, Error> {
    match url.scheme() {
        "http" if !url.is_loopback() => {
            let message = format!(
                "{} uses plain http, which exposes tokens; use https",
                field.key
            );
            fields.warn(WarningKind::PlainHttp, message, field);
        }
        "http" | "https" => {}
        _ => return Err(field.invalid("must start with https:// or http://")),
    }
    Ok(url)
}

fn version(fields: &mut Fields<'_>, service: Service) -> Result<Option<String>, Error> {
    let Some(field) = fields.optional(Key::Version) else {
        return Ok(None);
    };
    let is_valid = field.value.strip_prefix("1.").is_some_and(|rest| {
        rest.starts_with(|c: char| c.is_ascii_digit())
            && rest
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
    });
    if is_valid {
        return Ok(Some(field.value.to_owned()));
    }
    if service == Service::SignalR {
        return Err(field.invalid("must be 1.0 or another 1.x"));
    }
    // Web PubSub's SDKs do not read it.
    fields.warn(
        WarningKind::IgnoredKey,
        "Version is ignored: expected 1.0 or another 1.x",
        field,
    );
    Ok(None)
}

fn service_bus_options(fields: &mut Fields<'_>, parts: &mut Parts) -> Result<(), Error> {
    parts.entity_path = fields
        .optional(Key::EntityPath)
        .map(|field| field.value.to_owned());
    if let Some(field) = fields.optional(Key::UseDevelopmentEmulator) {
        let flag = field.value.to_ascii_lowercase().parse();
        parts.emulator = flag.map_err(|_| field.invalid("must be true or false"))?;
    }
    for key in [Key::TransportType, Key::OperationTimeout] {
        if let Some(field) = fields.optional(key) {
            parts.other.push((key.name().into(), field.value.into()));
        }
    }
    Ok(())
}
