using System.Buffers;
using System.Net.ServerSentEvents;
using System.Text.Json;
using Microsoft.AspNetCore.Http.Metadata;
using Microsoft.Extensions.Hosting;
using static System.Threading.Tasks.ConfigureAwaitOptions;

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

    /// <summary>How soon a client should come back to a silo that is unavailable.</summary>
    private static readonly TimeSpan Retry = TimeSpan.FromSeconds(1);

    /// <summary>Whether the request is for a route that declares a stream.</summary>
    public static bool IsStream(this HttpContext context) =>
        context.GetEndpoint()?.Metadata.OfType<IProducesResponseTypeMetadata>()
            .Any(response => response.ContentTypes.Contains(ContentType)) == true;

    /// <summary>Answers with a stream, until the silo begins to stop.</summary>
    /// <param name="open">Is given the request's <c>Last-Event-ID</c>, or null.</param>
    public static async Task StreamEvents(this HttpContext context, Func<string?, CancellationToken, IAsyncEnumerable<ServerEvent>> open)
    {
        var stopping = context.RequestServices.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping;
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted, stopping);
        var lastId = context.Request.Headers[LastEventId].ToString();
        try
        {
            ended.Token.ThrowIfCancellationRequested();
            await Write(context.Response, open(lastId.Length > 0 ? lastId : null, ended.Token), KeepAlive, ended.Token);
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            throw new OverlayException(Refusal.Unavailable, "this silo is stopping");
        }
    }

    /// <summary>Makes a refusal the last event. Only after <c>unavailable</c> is it worth coming back.</summary>
    public static Task End(HttpResponse response, OverlayException refusal)
    {
        var data = new { detail = refusal.Message };
        return Send(response, refusal.Refusal switch
        {
            Refusal.NotFound => new SseItem<object>(data, "gone"),
            Refusal.WrongTicket => new SseItem<object>(data, "replaced"),
            _ => new SseItem<object>(data, "unavailable") { ReconnectionInterval = Retry },
        });
    }

    internal static async Task Write(
        HttpResponse response, IAsyncEnumerable<ServerEvent> events, TimeSpan keepAlive, CancellationToken cancellation)
    {
        await using var source = events.GetAsyncEnumerator(cancellation);
        while (await KeepingAlive(source.MoveNextAsync().AsTask()))
        {
            var (type, data, id) = source.Current;
            await (ReferenceEquals(source.Current, ServerEvent.Resumed)
                ? SendComment(response)
                : Send(response, new SseItem<object>(data, type) { EventId = id }, cancellation));
        }

        async Task<bool> KeepingAlive(Task<bool> next)
        {
            while (true)
            {
                await ((Task)next).WaitAsync(keepAlive, CancellationToken.None).ConfigureAwait(SuppressThrowing);
                if (next.IsCompleted)
                {
                    return await next;
                }

                await SendComment(response);
            }
        }
    }

    private static Task Send(HttpResponse response, SseItem<object> item, CancellationToken cancellation = default) =>
        SseFormatter.WriteAsync(new[] { item }.ToAsyncEnumerable(), BodyOf(response), WriteJson, cancellation);

    // Clients pass over a comment. The formatter has no way to write one.
    private static Task SendComment(HttpResponse response) => BodyOf(response).WriteAsync(":\n\n"u8.ToArray()).AsTask();

    private static void WriteJson(SseItem<object> item, IBufferWriter<byte> data) =>
        data.Write(JsonSerializer.SerializeToUtf8Bytes(item.Data, JsonSerializerOptions.Web));

    private static Stream BodyOf(HttpResponse response)
    {
        if (!response.HasStarted)
        {
            (response.ContentType, response.Headers.CacheControl) = (ContentType, "no-cache,no-store");

            // Otherwise nginx holds events back until its buffer is full.
            response.Headers["X-Accel-Buffering"] = "no";
        }

        return response.Body;
    }
}
