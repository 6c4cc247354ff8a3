//! Retries against an in-memory transport, and bad replies from a socket on loopback.
#![cfg(test)]

use std::sync::{Arc, Mutex};
use std::time::Duration;

use hubauth_core::{Clock, Error, ErrorKind, UnixTime};
use hubauth_http::{HttpClient, Repeat, excerpt};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::time::Instant;

/// The seconds at which attempts were made.
async fn attempts(repeat: Repeat, outcome: Result<(u16, &'static str), ErrorKind>) -> Vec<u64> {
    let (start, times) = (Instant::now(), Arc::new(Mutex::new(Vec::new())));
    let seen = Arc::clone(&times);
    let client = HttpClient::from_fn(move |_| {
        seen.lock().unwrap().push(start.elapsed().as_secs());
        let reply = |(status, after)| {
            http::Response::builder()
                .status(status)
                .header("retry-after", after)
                .body(vec![])
                .unwrap()
        };
        std::future::ready(outcome.map(reply).map_err(|kind| Error::new(kind, "")))
    });
    let _ = client
        .send(
            http::Request::default(),
            repeat,
            &Clock::fixed(UnixTime::from_secs(0)),
        )
        .await;
    times.lock().unwrap().clone()
}

#[tokio::test(start_paused = true)]
async fn retry_after_is_honoured_within_the_deadline() {
    assert_eq!(attempts(Repeat::IfNotDone, Ok((429, "3"))).await, [0, 3, 6]);
    assert_eq!(
        attempts(
            Repeat::Freely(&[]),
            Ok((503, "Thu, 01 Jan 1970 00:00:08 GMT"))
        )
        .await,
        [0, 8]
    );
    assert_eq!(
        attempts(Repeat::Freely(&[]), Ok((503, "18446744073709551615"))).await,
        [0]
    );
}

#[tokio::test(start_paused = true)]
async fn a_send_that_may_have_happened_is_not_repeated() {
    for outcome in [
        Ok((500, "")),
        Ok((503, "1")),
        Ok((408, "")),
        Err(ErrorKind::BadReply),
        Err(ErrorKind::Timeout),
    ] {
        assert_eq!(
            attempts(Repeat::IfNotDone, outcome).await.len(),
            1,
            "{outcome:?}"
        );
        assert_eq!(
            attempts(Repeat::Freely(&[]), outcome).await.len(),
            3,
            "{outcome:?}"
        );
    }
    assert_eq!(
        attempts(Repeat::IfNotDone, Err(ErrorKind::Unreachable))
            .await
            .len(),
        3
    );
    assert_eq!(attempts(Repeat::Freely(&[]), Ok((401, ""))).await.len(), 1);
}

#[tokio::test]
async fn bad_replies_give_clear_errors() {
    let rows = [
        (
            "HTTP/1.1 200 OK\r\ncontent-length: 99\r\n\r\n{",
            "",
            "cut off",
        ),
        (
            "HTTP/1.1 200 OK\r\ncontent-length: 5000000\r\n\r\n",
            "",
            "limit of 4 MiB",
        ),
        ("HTTP/1.1 200 OK\r\n\r\n", "endless", "limit of 4 MiB"),
        (
            "HTTP/1.1 307 Moved\r\nlocation: http://127.0.0.1:1/\r\ncontent-length: 0\r\n\r\n",
            "",
            "redirect",
        ),
        ("junk\r\n\r\n", "", "not HTTP"),
        ("HTTP/1.1 200 OK\r\n\r\n{", "hang", "within 2s"),
    ];
    for (head, then, says) in rows {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let request = http::Request::get(format!(
            "http://{}/?sig=secret",
            listener.local_addr().unwrap()
        ))
        .body(vec![])
        .unwrap();
        tokio::spawn(async move {
            let (mut stream, _) = listener.accept().await.unwrap();
            assert!(stream.read(&mut [0; 1024]).await.unwrap() > 0);
            stream.write_all(head.as_bytes()).await.unwrap();
            while then == "endless" && stream.write_all(&[b' '; 65536]).await.is_ok() {}
            if then == "hang" {
                std::future::pending::<()>().await;
            }
        });
        let client = HttpClient::new().with_timeout(Duration::from_secs(if then == "hang" {
            2
        } else {
            60
        }));
        let error = client
            .send(request, Repeat::Never, &Clock::system())
            .await
            .unwrap_err();
        assert_eq!(
            error.is_retryable(),
            matches!(says, "cut off" | "within 2s"),
            "{error}"
        );
        let message = error.to_string();
        assert!(
            message.contains(says) && !message.contains("secret"),
            "{message}"
        );
    }
}

#[test]
fn an_excerpt_withholds_an_echoed_secret() {
    let text = "bad\r\n secret=abcdefghijkl%2B and 'pin', token eyJhbGci";
    assert_eq!(
        excerpt(text, &["0abcdefghijkl+", "pin"]),
        "bad *** and *** token ***"
    );
}
