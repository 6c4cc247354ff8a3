"""Prints the official SDK's median time for one Web PubSub client URL, in ns."""

import os
import statistics
import timeit

from azure.messaging.webpubsubservice import WebPubSubServiceClient

text = os.environ["CONNECTION_STRING"]
client = WebPubSubServiceClient.from_connection_string(text, hub="chat")
turns = timeit.repeat(
    lambda: client.get_client_access_token(
        user_id="alice", roles=["webpubsub.sendToGroup"]
    ),
    number=200,
    repeat=21,
)
print(statistics.median(turns) * 1e9 / 200)
