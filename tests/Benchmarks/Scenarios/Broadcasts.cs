using System.Collections.Concurrent;
using System.Diagnostics;
using System.Globalization;
using System.Net.ServerSentEvents;
using System.Text.Json;

namespace OrleansOverlay.Benchmarks;

/// <summary>
/// Broadcasts over HTTP to nodes that each have a listener, and how long a join waits beside them. A caller sends its
/// next broadcast only when every listener has read its last, so the rate is that of delivery.
/// </summary>
internal sealed class Broadcasts(HttpClient[] silos, string[] nodes, TimeSpan length)
{
    private const int Nodes = 2000, PayloadBytes = 1024, IdDigits = 10;

    private readonly ConcurrentDictionary<int, Unheard> inFlight = [];
    private readonly TaskCompletionSource failure = new();
    private int lastId;

    public static async Task Run(Session session)
    {
        var cluster = await session.StartSilos(3);
        var overlay = await cluster.Create(Nodes);
        var silos = (await cluster.Client.Silos(session.Cancellation)).Silos.Select(silo => session.Own(new HttpClient
        {
            BaseAddress = new Uri($"{silo.Http}/v1/overlays/{overlay.Name}/nodes/"),
            Timeout = Session.Patience,
        }));
        var nodes = (await overlay.View(thorough: false, session.Cancellation)).Nodes.Select(node => node.Name);
        var trial = new Broadcasts([.. silos], [.. nodes], session.Length);
        await trial.StartListeners();

        List<double[]> runs = [];
        for (var round = 0; round <= session.Repeats; round++)
        {
            runs.Add(
            [
                await trial.Rate(1), await trial.Rate(Session.Callers),
                await trial.JoinWait(0), await trial.JoinWait(Session.Callers),
            ]);
        }

        string[] names =
        [
            "Broadcasts/s from one caller", $"Broadcasts/s from {Session.Callers} callers",
            "A join or leave with no broadcasts, ms", $"A join or leave beside the {Session.Callers} callers, ms",
        ];

        // The first round warms up.
        Markdown.Table(
            [$"1 KiB to {Nodes:#,0} listeners", "Measured"],
            names.Select((name, row) => (object[])[name, new Spread(runs.Skip(1).Select(run => run[row]))]));
    }

    private async Task StartListeners()
    {
        foreach (var (index, node) in nodes.Index())
        {
            var stream = await silos[index % silos.Length].GetStreamAsync($"{node}/broadcasts");
            var events = SseParser.Create(stream, (type, data) => type == "broadcast" ? IdIn(data) : 0)
                .EnumerateAsync().GetAsyncEnumerator();
            if (!await events.MoveNextAsync() || events.Current.EventType != "listening")
            {
                throw new InvalidOperationException($"{node} could not listen");
            }

            _ = Listen(node, events);
        }

        static int IdIn(ReadOnlySpan<byte> data)
        {
            var json = new Utf8JsonReader(data);
            while (json.Read() && !(json.TokenType == JsonTokenType.PropertyName && json.ValueTextEquals("text")))
            {
            }

            json.Read();
            return int.Parse(json.ValueSpan[..IdDigits], CultureInfo.InvariantCulture);
        }
    }

    private async Task Listen(string node, IAsyncEnumerator<SseItem<int>> events)
    {
        try
        {
            while (await events.MoveNextAsync() && events.Current.EventType == "broadcast")
            {
                inFlight[events.Current.Data].Hear();
            }

            throw new InvalidOperationException($"the listener of {node} missed a broadcast, or its stream ended");
        }
        catch (Exception error)
        {
            failure.TrySetException(error);
        }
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
            (await silos[0].PutAsync("visitor", null)).EnsureSuccessStatusCode();
            (await silos[0].DeleteAsync("visitor")).EnsureSuccessStatusCode();
        }

        var wait = clock.Elapsed.TotalMilliseconds / changes;
        done.SetResult();
        await sending;
        return wait;
    }

    private async Task<int> SendUntil(Task end, int callers)
    {
        var counts = await Task.WhenAll(Enumerable.Range(0, callers).Select(async caller =>
        {
            var sent = 0;
            for (; !end.IsCompleted; sent++)
            {
                await Deliver(silos[caller % silos.Length]);
            }

            return sent;
        }));
        return counts.Sum();
    }

    private async Task Deliver(HttpClient silo)
    {
        var id = Interlocked.Increment(ref lastId);
        var unheard = inFlight[id] = new Unheard(nodes.Length);
        using var body = new StringContent($"{id}".PadLeft(IdDigits, '0').PadRight(PayloadBytes, 'x'));
        using var answer = await silo.PostAsync($"{nodes[Random.Shared.Next(nodes.Length)]}/broadcasts", body);
        answer.EnsureSuccessStatusCode();
        await await Task.WhenAny(unheard.Task, failure.Task).WaitAsync(Session.Patience);
        inFlight.TryRemove(id, out _);
    }

    /// <summary>Ends when the last listener has read one broadcast.</summary>
    private sealed class Unheard(int listeners) : TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously)
    {
        public void Hear()
        {
            if (Interlocked.Decrement(ref listeners) == 0)
            {
                SetResult();
            }
        }
    }
}
