using System.Text.Json;
using Microsoft.Extensions.Hosting;

namespace OrleansOverlay.Silo;

/// <summary>The page's stream: a line of JSON every half second, with the history and the picture only when they have changed.</summary>
internal sealed class LiveFeed(OverlaySilo silo, ClusterHealth health, IHostApplicationLifetime lifetime)
{
    public const int MaxStreams = 64;
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan LongestRead = TimeSpan.FromSeconds(3);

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
        Part("overlays", health.Overlays());
        Part("adversaries", Lab.Adversaries.Adversary.Names);
        Part("silos", health.Silos());
        Part("standstill", silo.Store.Standstill?.Reason);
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
}
