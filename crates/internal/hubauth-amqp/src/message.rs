//! A message's sections. Whatever the broker does not set stays as the sender encoded it.

use fe2o3_amqp_types::messaging::{ApplicationProperties, Header, Properties};
use fe2o3_amqp_types::primitives::{Binary, SimpleValue, Symbol};
use serde_amqp::Value;

use crate::encoding::{self, NULL, Shape, decode, encode};
use crate::fault::Fault;

const HEADER: u8 = 0x70;
const ANNOTATIONS: u8 = 0x72;
const PROPERTIES: u8 = 0x73;
const APPLICATION_PROPERTIES: u8 = 0x74;
const DATA: u8 = 0x75;
const SEQUENCE: u8 = 0x76;
const VALUE: u8 = 0x77;
const FOOTER: u8 = 0x78;
/// The names of the sections from [`HEADER`] to [`FOOTER`], which may stand for their codes.
const NAMES: [&str; 9] = [
    "amqp:header:list",
    "amqp:delivery-annotations:map",
    "amqp:message-annotations:map",
    "amqp:properties:list",
    "amqp:application-properties:map",
    "amqp:data:binary",
    "amqp:amqp-sequence:list",
    "amqp:amqp-value:*",
    "amqp:footer:map",
];
/// Where the header has its delivery count, and the properties their message id.
const DELIVERY_COUNT: usize = 4;
const MESSAGE_ID: usize = 0;

/// An encoded message, cut into its sections.
pub struct Message<'a> {
    sections: Vec<Section<'a>>,
}

struct Section<'a> {
    code: u8,
    /// Still encoded.
    content: &'a [u8],
}

/// What a broker adds to a message when it delivers it.
pub struct Stamp<'a> {
    /// How often it was delivered before.
    pub earlier_deliveries: u32,
    /// They replace the sender's annotations of the same names.
    pub annotations: Vec<(&'static str, Value)>,
    /// For a message that has none.
    pub message_id: &'a str,
}

impl<'a> Message<'a> {
    /// Finds the sections, without looking into them.
    pub fn split(mut bytes: &'a [u8]) -> Result<Self, Fault> {
        let mut sections = Vec::new();
        while !bytes.is_empty() {
            let (section, rest) = encoding::split(bytes)?;
            let Shape::Described { descriptor, value } = encoding::shape(section)? else {
                return Err(no_section());
            };
            sections.push(Section {
                code: section_code(descriptor)?,
                content: value,
            });
            bytes = rest;
        }
        Ok(Self { sections })
    }

    /// Like [`split`](Self::split), but refuses what a receiver could not read.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Fault> {
        let message = Self::split(bytes)?;
        let mut codes = Vec::from_iter(message.sections.iter().map(|section| section.code));
        // A run of data sections, or of sequences, is one body.
        codes.dedup_by(|a, b| a == b && matches!(*a, DATA | SEQUENCE));
        let bodies = codes
            .iter()
            .filter(|code| (DATA..=VALUE).contains(code))
            .count();
        let distinct = std::collections::BTreeSet::from_iter(&codes).len();
        if bodies > 1 || distinct < codes.len() {
            return Err(Fault::malformed("a message has a section or a body twice"));
        }
        for &Section { code, content } in &message.sections {
            check_section(code, content)?;
        }
        Ok(message)
    }

    /// The standard properties, such as its id.
    pub fn properties(&self) -> Result<Properties, Fault> {
        match self.section(PROPERTIES) {
            Some(content) => decode(&encoding::described(PROPERTIES, content)),
            None => Ok(Properties::default()),
        }
    }

    /// An application property that is a string.
    pub fn text_property(&self, name: &str) -> Option<String> {
        decode(self.entry(APPLICATION_PROPERTIES, name)?).ok()
    }

    /// Whether it has this annotation, with a value other than null.
    pub fn has_annotation(&self, name: &str) -> bool {
        self.entry(ANNOTATIONS, name)
            .is_some_and(|value| value != NULL)
    }

    /// The content of each data section.
    pub fn data(&self) -> Result<Vec<Vec<u8>>, Fault> {
        let sections = self.sections.iter().filter(|section| section.code == DATA);
        sections
            .map(|section| decode(section.content).map(Binary::into_vec))
            .collect()
    }

    /// A body that is one string.
    pub fn text(&self) -> Option<String> {
        decode(self.section(VALUE)?).ok()
    }

    /// The body for a protocol that has only bytes. One that is neither data nor text stays encoded.
    pub fn body(&self) -> Result<Vec<u8>, Fault> {
        if let Some(text) = self.text() {
            return Ok(text.into_bytes());
        }
        let mut body = self.data()?.concat();
        for section in &self.sections {
            if matches!(section.code, SEQUENCE | VALUE) {
                body.extend(section.content);
            }
        }
        Ok(body)
    }

    /// The message to deliver. Delivery annotations are for one hop, and are left out.
    pub fn stamped(&self, stamp: &Stamp<'_>) -> Result<Vec<u8>, Fault> {
        let count = encode(&stamp.earlier_deliveries)?;
        let header = with_field(self.parts(HEADER), DELIVERY_COUNT, &count);

        let mut annotations = Vec::new();
        for entry in self.parts(ANNOTATIONS).chunks(2) {
            let is_replaced = stamp
                .annotations
                .iter()
                .any(|(name, _)| has_key(entry, name));
            if !is_replaced {
                annotations.extend(entry.iter().map(|part| part.to_vec()));
            }
        }
        for (name, value) in &stamp.annotations {
            annotations.extend([encode(&Symbol::from(*name))?, encode(value)?]);
        }

        let new_id = encode(&stamp.message_id)?;
        let fields = self.parts(PROPERTIES);
        let senders_id = fields.get(MESSAGE_ID).copied().filter(|id| *id != NULL);
        let properties = with_field(fields, MESSAGE_ID, senders_id.unwrap_or(&new_id));

        let mut sections = vec![
            encoding::described(HEADER, &header),
            encoding::described(ANNOTATIONS, &encoding::map(&annotations)),
            encoding::described(PROPERTIES, &properties),
        ];
        let mut rest = Vec::from_iter(&self.sections);
        rest.retain(|section| section.code > PROPERTIES);
        rest.sort_by_key(|section| section.code);
        for section in rest {
            sections.push(encoding::described(section.code, section.content));
        }
        Ok(sections.concat())
    }

    fn section(&self, code: u8) -> Option<&'a [u8]> {
        let section = self.sections.iter().find(|section| section.code == code)?;
        Some(section.content)
    }

    /// The fields, or the keys and values, of a section. One that is absent or null has none.
    fn parts(&self, code: u8) -> Vec<&'a [u8]> {
        match self.section(code).map(encoding::shape) {
            Some(Ok(Shape::List(parts) | Shape::Map(parts))) => parts,
            _ => Vec::new(),
        }
    }

    fn entry(&self, code: u8, name: &str) -> Option<&'a [u8]> {
        self.parts(code)
            .chunks(2)
            .find(|entry| has_key(entry, name))?
            .last()
            .copied()
    }
}

/// A message whose body is one data section.
pub fn with_data(properties: &Properties, body: &[u8]) -> Result<Vec<u8>, Fault> {
    let data = encoding::described(DATA, &encode(&Binary::from(body))?);
    Ok([encode(properties)?, data].concat())
}

/// The answer to `request`, which says all in its application properties.
pub fn reply(request: Properties, fields: Vec<(&str, SimpleValue)>) -> Result<Vec<u8>, Fault> {
    let properties = Properties {
        correlation_id: request.message_id,
        ..Properties::default()
    };
    let fields = fields
        .into_iter()
        .map(|(name, value)| (name.to_owned(), value));
    let fields = ApplicationProperties(fields.collect());
    Ok([
        encode(&properties)?,
        encode(&fields)?,
        encoding::described(VALUE, NULL),
    ]
    .concat())
}

fn section_code(descriptor: &[u8]) -> Result<u8, Fault> {
    let descriptor: Value = decode(descriptor)?;
    let known = (HEADER..=FOOTER)
        .zip(NAMES)
        .find(|&(code, name)| match &descriptor {
            Value::Ulong(number) => *number == u64::from(code),
            Value::Symbol(symbol) => symbol.as_str() == name,
            _ => false,
        });
    known.map(|(code, _)| code).ok_or_else(no_section)
}

fn check_section(code: u8, content: &[u8]) -> Result<(), Fault> {
    match (code, decode(content)?) {
        (HEADER, _) => decode::<Header>(&encoding::described(code, content)).map(drop),
        (PROPERTIES, _) => decode::<Properties>(&encoding::described(code, content)).map(drop),
        (DATA, Value::Binary(_)) | (SEQUENCE, Value::List(_)) | (VALUE, _) => Ok(()),
        (DATA | SEQUENCE, _) => Err(no_section()),
        (_, Value::Map(_) | Value::Null) => Ok(()),
        _ => Err(no_section()),
    }
}

fn has_key(entry: &[&[u8]], name: &str) -> bool {
    match entry.first().map(|key| decode(key)) {
        Some(Ok(Value::String(key))) => key == name,
        Some(Ok(Value::Symbol(key))) => key.as_str() == name,
        _ => false,
    }
}

/// The list of `fields`, with `value` at `index`.
fn with_field<'a>(mut fields: Vec<&'a [u8]>, index: usize, value: &'a [u8]) -> Vec<u8> {
    fields.resize(fields.len().max(index + 1), NULL);
    fields.splice(index..=index, [value]);
    encoding::list(&fields)
}

fn no_section() -> Fault {
    Fault::malformed("a message holds something that is no section")
}
