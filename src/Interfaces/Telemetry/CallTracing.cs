using System.Diagnostics;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// Makes spans of the calls that tell a step's story, and of no others. Orleans' own propagation would make two for every call,
/// the store's included. Only a request for changes starts a trace; any other call needs a sampled parent.
/// </summary>
internal sealed class CallTracing : IOutgoingGrainCallFilter, IIncomingGrainCallFilter
{
    /// <summary>New requests are sampled until half of this is spent, so that those under way can end whole.</summary>
    public const int MaxSpansPerSecond = 1000;

    private const string Header = "overlay.traceparent";
    private const string Apply = "apply";

    /// <summary>A parcel passes its parent on and makes no span, so that a walk's hops lie side by side.</summary>
    private const string Relay = "relay";

    private long second;
    private int spent;

    public Task Invoke(IOutgoingGrainCallContext context)
    {
        // A web server makes an activity that nobody exports when it has no listener.
        if (Activity.Current is { } span && NameOf(context) is { } name && (span.Recorded || name == Apply)
            && (span.Source.HasListeners() ? span.Id : span.ParentId) is { } parent)
        {
            RequestContext.Set(Header, parent);
        }

        return context.Invoke();
    }

    public Task Invoke(IIncomingGrainCallContext context)
    {
        var parent = RequestContext.Get(Header) as string;
        var name = parent is not null || context.MethodName == nameof(IOverlayGate.Apply) ? NameOf(context) : null;
        if (name == Relay || (parent is null && name != Apply))
        {
            return context.Invoke();
        }

        // From here on the span carries the trace. The header would follow any loop that this call starts, for ever.
        RequestContext.Remove(Header);
        return name is not null && Afford(name == Apply ? MaxSpansPerSecond / 2 : MaxSpansPerSecond)
            ? Trace(context, name, parent)
            : context.Invoke();
    }

    private static string? NameOf(IGrainCallContext call) => (call.InterfaceMethod.DeclaringType?.Name, call.MethodName) switch
    {
        (nameof(IOverlayGate), nameof(IOverlayGate.Apply)) => Apply,
        (nameof(IOverlayGate), nameof(IOverlayGate.Ask)) => "query",
        ("ISequencerGrain", "Apply") => "sequence",
        (nameof(IOverlayHost), nameof(IOverlayHost.Spawn)) => "spawn nodes",
        (nameof(IOverlayHost), nameof(IOverlayHost.Remove)) => "remove nodes",
        (nameof(IOverlayHost), nameof(IOverlayHost.Run) or nameof(IOverlayHost.Ask)) => "run messages",
        (nameof(IOverlayHost), nameof(IOverlayHost.Deliver)) => Relay,
        (nameof(IOverlayHost), nameof(IOverlayHost.Commit)) => "commit",
        (nameof(IResident), nameof(IResident.Handle)) => "handle",
        ("IVertexGrain", "Cross") => "cross vertex",
        _ => null,
    };

    private static async Task Trace(IIncomingGrainCallContext call, string name, string? parent)
    {
        _ = ActivityContext.TryParse(parent, null, isRemote: true, out var context);
        using var span = OverlayTelemetry.Source.StartActivity(name, ActivityKind.Server, context);
        for (var index = 0; span is { IsAllDataRequested: true } && index < call.Request.GetArgumentCount(); index++)
        {
            Describe(span, call.Request.GetArgument(index));
        }

        try
        {
            await call.Invoke();
        }
        catch (Exception error)
        {
            span?.SetStatus(ActivityStatusCode.Error, error.Message)
                .SetTag("error.type", (error as OverlayException)?.Refusal.ToString() ?? error.GetType().Name);
            throw;
        }
    }

    private static void Describe(Activity span, object? argument)
    {
        switch (argument)
        {
            case OverlayId overlay:
                span.SetTag(OverlayTelemetry.OverlayTag, overlay.Name);
                break;
            case Change[] { Length: > 0 } changes:
                span.SetTag("overlay.change.count", changes.Length).SetTag("overlay.change.kind", $"{changes[0].Kind}")
                    .SetTag("overlay.node.id", changes[0].Node);
                break;
            case List<Envelope> { Count: > 0 } mail:
                span.DisplayName = $"{span.OperationName} {mail[0].Message.GetType().Name}";
                span.SetTag("overlay.node.address", $"{mail[0].To}").SetTag("overlay.message.count", mail.Count)
                    .SetTag("overlay.message.round", mail[0].Round);
                break;
            case Envelope { Message: VertexQuery query }:
                Describe(span, query.Vertex);
                break;
            case Protocols.Dex.Vertex vertex:
                span.SetTag("overlay.dex.p", vertex.P).SetTag("overlay.dex.vertex", vertex.Index);
                break;
        }
    }

    private bool Afford(int limit)
    {
        var now = Environment.TickCount64 / 1000;
        if (Interlocked.Exchange(ref second, now) != now)
        {
            Volatile.Write(ref spent, 0);
        }

        return Volatile.Read(ref spent) < limit && Interlocked.Increment(ref spent) <= limit;
    }
}
