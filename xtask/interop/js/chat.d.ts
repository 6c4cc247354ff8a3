// The chat example's page loads the client as a script, which defines this global.
declare const signalR: typeof import("@microsoft/signalr");
