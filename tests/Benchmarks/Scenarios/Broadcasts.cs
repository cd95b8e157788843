using System.Diagnostics;
using System.Net.Http.Json;
using System.Text.Json.Nodes;

namespace OrleansOverlay.Benchmarks;

/// <summary>Broadcasts over HTTP, and how long a join waits beside them.</summary>
internal sealed class Broadcasts(HttpClient http, TimeSpan length)
{
    private const int Nodes = 2000, PayloadBytes = 1024, WarmUpRounds = 2;

    public static async Task Run(Session session)
    {
        using var cluster = await BuiltCluster.New(session);
        await cluster.Up();
        await cluster.Time("join", "--count", $"{Nodes}");
        using var http = new HttpClient { BaseAddress = new Uri($"{await cluster.HttpAddress()}/v1/overlays/default/nodes/") };
        var trial = new Broadcasts(http, session.Length);
        List<double[]> runs = [];
        for (var round = -WarmUpRounds; round < session.Repeats; round++)
        {
            runs.Add([
                await trial.Rate(1), await trial.Rate(Session.Callers), await trial.JoinWait(0), await trial.JoinWait(Session.Callers)]);
        }

        string[] names =
        [
            "Broadcasts/s from one caller", $"Broadcasts/s from {Session.Callers} callers", "A join or leave with no broadcasts, ms",
            $"A join or leave beside the {Session.Callers} callers, ms",
        ];
        Markdown.Table(
            [$"1 KiB to {Nodes:#,0} nodes", "Measured"],
            names.Select((name, row) => (object[])[name, new Spread(runs.Skip(WarmUpRounds).Select(run => run[row]))]));
    }

    private async Task<double> Rate(int callers)
    {
        var clock = Stopwatch.StartNew();
        return await SendUntil(Task.Delay(length), callers) / clock.Elapsed.TotalSeconds;
    }

    private async Task<double> JoinWait(int broadcasters)
    {
        var done = new TaskCompletionSource();
        var sending = SendUntil(done.Task, broadcasters);
        await Task.Delay(100);
        var (clock, changes) = (Stopwatch.StartNew(), 0);
        for (; clock.Elapsed < length; changes += 2)
        {
            (await http.PutAsync("visitor", null)).EnsureSuccessStatusCode();
            (await http.DeleteAsync("visitor")).EnsureSuccessStatusCode();
        }

        var wait = clock.Elapsed.TotalMilliseconds / changes;
        done.SetResult();
        await sending;
        return wait;
    }

    private async Task<int> SendUntil(Task end, int callers) => (await Task.WhenAll(Enumerable.Range(0, callers).Select(async _ =>
    {
        var sent = 0;
        for (; !end.IsCompleted; sent++)
        {
            using var body = new ByteArrayContent(new byte[PayloadBytes]);
            using var answer = await http.PostAsync($"n{1 + Random.Shared.Next(Nodes)}/broadcasts", body);
            if ((int)(await answer.EnsureSuccessStatusCode().Content.ReadFromJsonAsync<JsonObject>())!["reached"]! < Nodes)
            {
                throw new InvalidOperationException("a broadcast missed some nodes");
            }
        }

        return sent;
    }))).Sum();
}
