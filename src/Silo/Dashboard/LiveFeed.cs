using System.Diagnostics;
using System.Text.Json;
using Microsoft.Extensions.Hosting;

namespace OrleansOverlay.Silo;

/// <summary>The page's stream: a line of JSON every half second, with the history and the picture only when they have changed.</summary>
internal sealed class LiveFeed(LocalSilo silo, OverlayClient client, SiloGauges gauges, IHostApplicationLifetime lifetime)
{
    public const int MaxStreams = 64;
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan LongestRead = TimeSpan.FromSeconds(3);

    private readonly Lock gate = new();
    private (Task<ClusterMap> Call, long Made)? asking;
    private ClusterMap? map;
    private int streams;

    public async Task Stream(string name, HttpContext context)
    {
        silo.CheckServing();

        // An open stream would otherwise hold the silo's shutdown up.
        using var end = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted, lifetime.ApplicationStopping);
        try
        {
            if (Interlocked.Increment(ref streams) > MaxStreams)
            {
                throw new OverlayException(Refusal.Overloaded, $"{MaxStreams} dashboards are open on this silo; close one");
            }

            (context.Response.ContentType, context.Response.Headers.CacheControl) = ("application/x-ndjson", "no-store");
            context.Response.Headers["X-Accel-Buffering"] = "no";
            using var timer = new PeriodicTimer(Period);
            var (history, picture) = (0L, 0L);
            do
            {
                var (bulletin, trouble) = await Read(name, history, picture, end.Token);
                (history, picture) = (bulletin?.History?.Id ?? history, bulletin?.Picture?.Id ?? picture);
                Write(context.Response.BodyWriter, bulletin, trouble);
                await context.Response.BodyWriter.WriteAsync("\n"u8.ToArray(), end.Token);
            }
            while (await timer.WaitForNextTickAsync(end.Token));
        }
        catch (OperationCanceledException) when (end.IsCancellationRequested)
        {
        }
        finally
        {
            Interlocked.Decrement(ref streams);
        }
    }

    private async Task<(Bulletin? Bulletin, string? Trouble)> Read(string name, long history, long picture, CancellationToken cancellation)
    {
        try
        {
            silo.CheckServing();
            if (silo.Catalog.Find(name) is not { } overlay)
            {
                return default;
            }

            var watch = silo.Grains.Pinned<IWatchGrain>(silo.Membership.SequencerOf(name).Address, overlay.Info.Id);
            return (await watch.Read(history, picture).WaitAsync(LongestRead, cancellation), null);
        }
        catch (Exception error) when (error is OverlayException or OrleansException or TimeoutException)
        {
            return (null, error is OverlayException ? error.Message : "the silo that runs the steps does not answer");
        }
    }

    private void Write(System.IO.Pipelines.PipeWriter body, Bulletin? bulletin, string? trouble)
    {
        using var json = new Utf8JsonWriter(body);
        json.WriteStartObject();
        Part("here", silo.Name);
        Part("overlays", silo.Catalog.Overlays.Select(overlay => overlay.Info.Name).Order(StringComparer.Ordinal));
        Part("adversaries", Lab.Adversaries.Adversary.Names);
        Part("silos", Silos());
        Part("trouble", trouble);
        Part("status", bulletin?.Status is { } status ? StatusReport.Of(status) : null);
        Raw("history", bulletin?.History);
        Raw("picture", bulletin?.Picture);
        json.WriteEndObject();

        void Part<T>(string name, T value)
        {
            json.WritePropertyName(name);
            JsonSerializer.Serialize(json, value, Edition.Options);
        }

        void Raw(string name, Edition? edition)
        {
            json.WritePropertyName(name);
            json.WriteRawValue(edition is null ? "null"u8 : edition.Json, skipInputValidation: true);
        }
    }

    /// <summary>Never waits: a silent silo slows the asking down, and the last answer stands meanwhile.</summary>
    private IEnumerable<SiloHealth> Silos()
    {
        lock (gate)
        {
            map = asking?.Call is { IsCompletedSuccessfully: true } answered ? answered.Result : map;
            if (asking is not (var call, var made) || (call.IsCompleted && Stopwatch.GetElapsedTime(made) > 2 * Period))
            {
                asking = (Task.Run(() => client.Silos()), Stopwatch.GetTimestamp());
            }
        }

        var live = silo.Membership.Silos.Select(member => map?.Find(member.Id) ?? member with { State = SiloState.Active }).ToList();
        return live.Select(card => new SiloHealth(card.Name, JsonNamingPolicy.CamelCase.ConvertName($"{card.State}"), card.Http))
            .Concat(gauges.Lost.Except(live.Select(card => card.Name)).Select(name => new SiloHealth(name, "lost", null)))
            .OrderBy(health => health.Name.Length).ThenBy(health => health.Name, StringComparer.Ordinal);
    }

    private sealed record SiloHealth(string Name, string State, string? Http);
}
