using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace OrleansOverlay.Cluster.Tests;

[Collection(WatchedCluster.Name)]
public sealed partial class PrometheusTests(WatchedCluster watched)
{
    [Fact, Trait("Size", "Sweep")]
    public async Task Every_shipped_query_has_data_and_a_killed_silo_fires_alerts_until_the_repair()
    {
        await using var prometheus = new PrometheusServer();
        var cluster = watched.Cluster;
        var silos = await cluster.Silos();
        await prometheus.Start(silos);
        await cluster.DropAll();

        // An empty key, sent past the client's own check, is the store's error to count.
        var overlay = await cluster.Create(nodes: 20);
        var store = cluster.Client.Link.Stores.ServiceOn(silos[0].Id);
        Assert.Equal(Verdict.Invalid, (await store.Execute(overlay.Info.Id.Incarnation, new Operation(OperationKind.Get, ""))).Verdict);
        await EveryQueryHasData(prometheus, overlay);
        Assert.Empty(await prometheus.Firing());

        try
        {
            await cluster.Kill((await cluster.Client.Silos(Token)).SequencerOf(overlay.Name));
            await Until("both alerts fire", async () => await prometheus.Firing() is ["OverlayCopiesMissing", "OverlaySiloLost"]);
        }
        finally
        {
            prometheus.Scrape(await watched.Restore());
        }

        await overlay.Healed(silos: 3);
        var lost = (await overlay.Status(Token)).Healings.NodesLost;
        await Until("the healing shows", async () =>
            await prometheus.Query("overlay_heal_nodes_lost_total") is [> 0 and var shown] && shown == lost);
        await Until("one silo reports that nothing is missing", async () => await prometheus.Query("overlay_store_copies_missing") is [0]);
        await Until("the alerts clear", async () => await prometheus.Firing() is []);
    }

    private static async Task EveryQueryHasData(PrometheusServer prometheus, Overlay overlay)
    {
        var dashboard = JsonNode.Parse(await File.ReadAllTextAsync(PrometheusServer.Shipped("grafana-dashboard.json"), Token))!;
        var panels = dashboard["panels"]!.AsArray().SelectMany(panel => panel!["targets"]?.AsArray() ?? [])
            .Select(target => (string)target!["expr"]!);
        var variables = dashboard["templating"]!["list"]!.AsArray().Select(variable => LabelValues().Match((string)variable!["query"]!))
            .Where(query => query.Success).Select(query => query.Result("count by ($2) ($1)"));

        // A healthy cluster makes an alert's whole query empty, so each metric in it is asked for too.
        var alerts = (await prometheus.Rules()).SelectMany(rule => Metric().Matches((string)rule["query"]!)).Select(metric => metric.Value);
        var queries = panels.Concat(variables).Concat(alerts).Select(query => query.Replace("$job", "overlay", StringComparison.Ordinal)
            .Replace("$overlay", overlay.Name, StringComparison.Ordinal)
            .Replace("$__rate_interval", "1m", StringComparison.Ordinal)).ToHashSet();
        Assert.InRange(queries.Count, 40, 100);

        for (var round = 0; queries.Count > 0; round++)
        {
            await overlay.Join($"extra {round}", cancellation: Token);
            await overlay.KeysAlongLinks().Put($"key {round}", [1], null, Token);
            var since = (await prometheus.Query("vector(time())"))[0];
            await Until("the next scrape", async () => (await prometheus.Query("min(timestamp(up))")).FirstOrDefault() > since);
            foreach (var query in queries.ToList())
            {
                _ = (await prometheus.Query(query)).Any(double.IsFinite) && queries.Remove(query);
            }

            Assert.True(round < 60, $"these have no data:\n{string.Join('\n', queries)}");
        }

        await Until("every rule has been evaluated", async () => (await prometheus.Rules()).All(rule => (string?)rule["health"] == "ok"));
    }

    [GeneratedRegex(@"^label_values\((.+), (\w+)\)$")]
    private static partial Regex LabelValues();

    [GeneratedRegex(@"\boverlay_(?!name\b)\w+")]
    private static partial Regex Metric();
}
