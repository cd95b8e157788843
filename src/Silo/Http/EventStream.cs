using System.Buffers;
using System.Text;
using System.Text.Json;
using Microsoft.Extensions.Hosting;

namespace OrleansOverlay.Silo;

/// <summary>One server-sent event.</summary>
/// <param name="Data">It is written as one line of JSON.</param>
/// <param name="Id">What a client sends back as <c>Last-Event-ID</c>. An event without one leaves the last id standing.</param>
internal sealed record ServerEvent(string Type, object Data, string? Id = null)
{
    /// <summary>Not an event: it starts the response of a stream that has resumed and has nothing to tell yet.</summary>
    public static ServerEvent Resumed { get; } = new("resumed", new { });

    /// <summary>Says that events were missed, since <c>Last-Event-ID</c> or since the event before.</summary>
    public static ServerEvent Gap(string detail) => new("gap", new { detail });
}

/// <summary>Writes every stream of server-sent events, so that all of them get through proxies, and end, in the same way.</summary>
internal static class EventStream
{
    public const string ContentType = "text/event-stream";
    public const string LastEventId = "Last-Event-ID";

    /// <summary>Proxies close a connection that is idle for a minute or so.</summary>
    public static readonly TimeSpan KeepAlive = TimeSpan.FromSeconds(15);

    /// <summary>
    /// Answers with a stream. A refusal before its first event is the response's status. A later one is its last event: <c>gone</c>
    /// if the thing watched is no more, and otherwise <c>unavailable</c>. It also ends when the silo begins to stop.
    /// </summary>
    /// <param name="open">Is given the request's <c>Last-Event-ID</c>, or null.</param>
    public static async Task StreamEvents(this HttpContext context, Func<string?, CancellationToken, IAsyncEnumerable<ServerEvent>> open)
    {
        var stopping = context.RequestServices.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping;
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted, stopping);
        var lastId = context.Request.Headers[LastEventId].ToString();
        try
        {
            await Write(context.Response, open(lastId.Length > 0 ? lastId : null, ended.Token), KeepAlive, ended.Token);
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            if (!context.Response.HasStarted)
            {
                throw new OverlayException(Refusal.Unavailable, "this silo is stopping");
            }
        }
        catch (OverlayException refusal) when (context.Response.HasStarted)
        {
            var type = refusal.Refusal == Refusal.NotFound ? "gone" : "unavailable";
            Append(context.Response.BodyWriter, new ServerEvent(type, new { detail = refusal.Message }));
            await context.Response.BodyWriter.FlushAsync(context.RequestAborted);
        }
    }

    internal static async Task Write(
        HttpResponse response, IAsyncEnumerable<ServerEvent> events, TimeSpan keepAlive, CancellationToken cancellation)
    {
        using var reading = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        await using var source = events.GetAsyncEnumerator(reading.Token);
        var next = source.MoveNextAsync().AsTask();
        try
        {
            while (true)
            {
                await ((Task)next.WaitAsync(keepAlive, cancellation)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                cancellation.ThrowIfCancellationRequested();
                if (!next.IsCompleted)
                {
                    await Send(response, null, cancellation);
                    continue;
                }

                if (!await next)
                {
                    return;
                }

                await Send(response, source.Current, cancellation);
                next = source.MoveNextAsync().AsTask();
            }
        }
        finally
        {
            // An enumerator cannot be disposed while it is being moved.
            await reading.CancelAsync();
            await ((Task)next).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <param name="item">Null for a comment, which clients pass over.</param>
    private static async Task Send(HttpResponse response, ServerEvent? item, CancellationToken cancellation)
    {
        if (!response.HasStarted)
        {
            (response.ContentType, response.Headers.CacheControl) = (ContentType, "no-cache,no-store");

            // Otherwise nginx holds events back until its buffer is full.
            response.Headers["X-Accel-Buffering"] = "no";
            await response.StartAsync(cancellation);
        }

        if (item is null || ReferenceEquals(item, ServerEvent.Resumed))
        {
            response.BodyWriter.Write(":\n\n"u8);
        }
        else
        {
            Append(response.BodyWriter, item);
        }

        await response.BodyWriter.FlushAsync(cancellation);
    }

    private static void Append(IBufferWriter<byte> body, ServerEvent item)
    {
        Invariant.Holds(item.Id.AsSpan().IndexOfAny('\r', '\n', '\0') < 0, "an event's id is one line");
        Encoding.UTF8.GetBytes($"event: {item.Type}\ndata: ", body);
        body.Write(JsonSerializer.SerializeToUtf8Bytes(item.Data, JsonSerializerOptions.Web));
        Encoding.UTF8.GetBytes(item.Id is null ? "\n\n" : $"\nid: {item.Id}\n\n", body);
    }
}
