using System.Net;
using System.Net.Http.Json;
using System.Text.Json.Nodes;
using static OrleansOverlay.Cluster.Tests.PeerHttp;

namespace OrleansOverlay.Cluster.Tests;

public sealed class PeerTokenTests
{
    private const string Operators = "the-operators-token", Peers = "the-token-of-every-peer";

    [Theory]
    [InlineData("PeerToken=" + Peers, "Insecure=false", "unless Token is set")]
    [InlineData("PeerToken=" + Peers, "Token=" + Peers, "is another text")]
    [InlineData("PeerToken=short", "Token=" + Operators, "PeerToken must be at least 16")]
    public async Task A_peers_token_that_would_limit_nobody_is_refused(string one, string other, string why) =>
        (await Programs.ConsoleHere("silo", "--set", one, "--set", other)).Refused(2, why);

    [Fact, Trait("Size", "Sweep")]
    public async Task A_peer_can_only_join_and_act_on_its_own_node_and_its_ticket_outlives_a_full_stop()
    {
        await using var cluster = await TestCluster.Start(silos: 1, durable: true, null, $"Token={Operators}", $"PeerToken={Peers}");
        var (overlay, silo) = (await cluster.Create(3), (await cluster.Silos())[0]);
        using PeerHttp peer = new(silo, overlay.Name, Peers), admin = new(silo, overlay.Name, Operators);
        await using var neighbor = await overlay.Peers.Join("b", cancellation: Token);
        var ticket = await peer.Join("a", "old");

        foreach (var request in OwnershipTests.OnOwnNode)
        {
            var body = new { metadata = new { address = "stolen" } };
            Assert.Equal((request, 403), (request, await peer.Status(request, ticket: null, body)));
            Assert.Equal((request, 412), (request, await peer.Status(request, neighbor.Ticket, body)));
        }

        await RefusedOnEveryOtherRoute(silo, overlay.Name, ticket);
        Assert.Equal(("old", 5), (await admin.AddressOf("a"), (await overlay.Status(Token)).Nodes));
        Assert.Equal(204, await peer.Status("POST /nodes/b/lease", neighbor.Ticket));
        Assert.Equal(200, await peer.Status("PUT /nodes/a?replace=true", ticket, Body("new", ticket: "the-next")));
        Assert.Equal(200, await peer.Status("PUT /nodes/a?replace=true", ticket, Body("new", ticket: "the-next")));

        // A process that has lost its ticket waits its lease out.
        await peer.Json("PUT /nodes/c", body: new { leaseSeconds = 3 });
        Assert.Equal(403, await peer.Status("PUT /nodes/c?replace=true"));
        await Until("the lease has lapsed", async () => await peer.Status("PUT /nodes/c?replace=true") == 201);

        await cluster.PowerCycle();
        await overlay.Settle(Limit, Token);
        using var later = new PeerHttp((await cluster.Silos())[0], overlay.Name, Peers);
        Assert.Equal(412, await later.Status("POST /nodes/a/lease", ticket));
        Assert.Equal("new", await later.AddressOf("a", "the-next"));
    }

    /// <summary>The routes come from the silo's own description, so one that is added later is tried too.</summary>
    private static async Task RefusedOnEveryOtherRoute(SiloCard silo, string overlay, string ticket)
    {
        using var http = new HttpClient { BaseAddress = new Uri(silo.Http!) };
        http.DefaultRequestHeaders.Authorization = new("Bearer", Operators);
        var paths = (await http.GetFromJsonAsync<JsonNode>("/openapi/v1.json", Token))!["paths"]!.AsObject();
        List<(string Method, string Path)> routes =
        [
            .. paths.Where(path => !path.Key.Contains("/nodes/{id}", StringComparison.Ordinal))
                .SelectMany(path => path.Value!.AsObject(), (path, method) => (method.Key, path.Key)),
            ("GET", "/openapi/v1.json"), ("GET", "/metrics"), ("GET", "/dashboard/api/overlays/{name}/live"),
            ("GET", "/dashboard/api/overlays/{name}/node?id=a"), ("POST", "/dashboard/api/overlays/{name}/crash"),
        ];
        Assert.Contains(("get", "/v1/overlays/{name}/keys/{key}"), routes);

        http.DefaultRequestHeaders.Authorization = new("Bearer", Peers);
        http.DefaultRequestHeaders.Add("Overlay-Ticket", ticket);
        foreach (var (method, path) in routes)
        {
            using var request = new HttpRequestMessage(HttpMethod.Parse(method), path.Replace("{name}", overlay, StringComparison.Ordinal));
            Assert.Equal((method, path, HttpStatusCode.Forbidden), (method, path, (await http.SendAsync(request, Token)).StatusCode));
        }
    }
}
