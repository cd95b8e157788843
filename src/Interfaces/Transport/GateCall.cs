using System.Diagnostics;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// One call to a silo's gate, for work that may take any time, over connections that may be reset.
/// <para>
/// No message waits long: the gate answers within <see cref="Hold"/>, if only that it is still at work, and the call is then sent again
/// under the same id, which joins the work under way. So a lost message costs a short time-out at most, and usually only the second
/// until a reset is noticed. A repeat that arrives after the work has ended does it again. That is safe because every call is a read,
/// or carries an id of its own by which the overlay knows that it is done.
/// </para>
/// </summary>
internal static class GateCall
{
    /// <summary>The call's id, in the request's context.</summary>
    public const string Header = "overlay.call";

    /// <summary>For the calls that the gate holds: long enough for a busy silo to say that it is still at work.</summary>
    public const string Timeout = "00:00:20";

    public static readonly TimeSpan Hold = TimeSpan.FromSeconds(5);

    /// <summary>How often a call that waits is looked after.</summary>
    public static readonly TimeSpan Glance = TimeSpan.FromSeconds(1);

    public static Task<T> To<T>(
        this ClusterLink link, SiloCard silo, Func<IOverlayGate, Task<T>> call, CancellationToken cancellation) =>
        link.ToSilo(silo, services => call(services.Overlays), cancellation);

    /// <summary>A paused silo keeps its connections open, so only the membership says when to stop waiting for it.</summary>
    public static async Task<T> ToSilo<T>(
        this ClusterLink link, SiloCard silo, Func<SiloServices, Task<T>> call, CancellationToken cancellation)
    {
        RequestContext.Set(Header, Random.Shared.NextInt64());
        var (resets, repeats, sent, heard) = (link.Resets.Count, 0, Stopwatch.StartNew(), Stopwatch.StartNew());
        var answer = call(link.ServicesOf(silo.Id));
        for (var calm = link.Known; ;)
        {
            if (calm?.Find(silo.Id) is not null && await link.Lookout.WhileCalm(answer, resets, calm, cancellation))
            {
                heard.Restart();
            }
            else
            {
                await ((Task)answer.WaitAsync(Glance, cancellation)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }

            cancellation.ThrowIfCancellationRequested();
            switch (answer.Exception?.InnerException)
            {
                case StillWorkingException:
                    heard.Restart();
                    answer = Send();
                    continue;
                case OverlayException { Refusal: Refusal.Unavailable } refusal when repeats > 0:
                    throw new OverlayException(Refusal.OutcomeUnknown, refusal.Message);

                // Until a client is connected to a silo, another gateway passes its calls on, and must read them to do so.
                case TypeLoadException error when error.Message.Contains(nameof(IOverlayGate), StringComparison.Ordinal):
                    throw new OverlayException(
                        Refusal.OutcomeUnknown,
                        $"a gateway without the package OrleansOverlay.Silo cannot pass a call on; connect to {silo.Name} too");
                case var _ when answer.IsCompleted:
                    return await answer;
            }

            // The reset may have been another connection's, so the first answer still counts. The pauses grow in case resets never end.
            if (link.Resets.Count != resets && sent.Elapsed > Glance * Math.Min(repeats, 4))
            {
                repeats++;
                answer = Task.WhenAny(answer, Send()).Unwrap();
            }

            var refresh = link.RefreshUnlessWithin(Glance / 4);
            await Task.WhenAny(refresh, answer).WaitAsync(cancellation);
            if (refresh.IsCompletedSuccessfully)
            {
                heard.Restart();
            }

            var map = link.Known;
            if (!answer.IsCompleted && (map?.Find(silo.Id) is null || heard.Elapsed > Retries.Patience))
            {
                throw Lost(silo);
            }

            calm = refresh.IsCompletedSuccessfully && link.Resets.Count == resets ? map : null;
        }

        Task<T> Send()
        {
            resets = link.Resets.Count;
            sent.Restart();
            return call(link.FindServices(silo.Id) ?? throw Lost(silo));
        }
    }

    private static OverlayException Lost(SiloCard silo) => new(Refusal.OutcomeUnknown, $"{silo.Name} was lost before it answered");
}

/// <summary>The gate's answer to a call whose work goes on.</summary>
[GenerateSerializer, Alias("overlay.StillWorkingException")]
internal sealed class StillWorkingException() : OrleansException("the silo is still at work on the call");
