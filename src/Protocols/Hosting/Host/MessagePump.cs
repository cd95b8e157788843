using System.Runtime.InteropServices;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Carries one epoch's messages between a host's actors and the other hosts, and detects when a run has terminated.
/// A run begins with a random debt. A parcel takes a random part of its sender's debt, parts combine by exclusive or, and a
/// host with nothing left to send returns its part to the root. The root has the whole debt back exactly when no message is in
/// flight, but for a chance of 2⁻⁶⁴. So a hop between hosts costs one message and no acknowledgement.
/// </summary>
internal sealed class MessagePump(HostId self, Layout layout, ActorTable actors, Func<HostId, IOverlayHost> hosts, Random random)
{
    public const int MaxOpenRuns = 10_000;
    private const int MaxParcel = 2000;

    /// <summary>The host's other work goes first after this many messages.</summary>
    private const int MaxWithoutBreak = 256;

    /// <summary>Far longer than any chain of messages in a repair, so that only a protocol that never ends reaches it.</summary>
    private const int MaxRounds = 20_000_000;

    private readonly HashSet<HostId> live = [.. layout.Hosts.Select(host => host.Id)];
    private readonly Dictionary<RunId, Leg> legs = [];
    private readonly Dictionary<RunId, Root> roots = [];
    private long lastRun;
    private long stepMessages;
    private bool closed;

    public SlotTable Slots { get; set; } = layout.Slots;

    public long? Progress => legs.Keys.Any(run => run.IsStep) ? null : stepMessages;

    /// <returns>The run, which the caller must <see cref="Forget"/> if it stops waiting, and its end.</returns>
    public (RunId Run, Task<Tally> End) Start(IReadOnlyList<Envelope> envelopes, bool isStep)
    {
        if (!isStep && roots.Count >= MaxOpenRuns)
        {
            throw new OverlayException(Refusal.Overloaded, $"{MaxOpenRuns:#,0} lookups are under way on this silo; try again");
        }

        var run = new RunId(self, ++lastRun, isStep);
        var debt = NewDebt();
        var root = roots[run] = new Root { Debt = debt };
        Accept(new Parcel(layout.Epoch, run, debt, [.. envelopes]), isFromAfar: false);
        return (run, root.End.Task);
    }

    public void Forget(RunId run) => roots.Remove(run);

    /// <param name="isFromAfar">Such a parcel is never passed on, since two hosts may differ over a slot while it moves.</param>
    public void Accept(Parcel parcel, bool isFromAfar = true)
    {
        if (parcel.Envelopes.Length == 0)
        {
            Repay(parcel);
            return;
        }

        var isNew = !legs.TryGetValue(parcel.Run, out var leg);
        leg ??= legs[parcel.Run] = new Leg();
        leg.Debt ^= parcel.Debt;
        if (parcel.Tally is { } tally)
        {
            leg.Tally.Add(tally);
        }

        Sort(parcel.Run, leg, parcel.Envelopes, isFromAfar);
        if (isNew)
        {
            leg.Pump = Pump(parcel.Run, leg);
        }
    }

    /// <summary>Fails the open runs, and returns once no actor is being called.</summary>
    public Task Close()
    {
        closed = true;
        var pumps = Task.WhenAll(legs.Values.Select(leg => leg.Pump));
        foreach (var run in roots.Keys.ToList())
        {
            Repay(new Parcel(layout.Epoch, run, 0, [], Fault: "a new epoch has begun"));
        }

        return pumps;
    }

    private async Task Pump(RunId run, Leg leg)
    {
        try
        {
            List<Envelope> sent = [];
            for (var sinceBreak = 0; leg.Inbox.Count > 0 && !closed;)
            {
                var mail = TakeMail(leg);
                stepMessages += run.IsStep ? mail.Count : 0;
                sinceBreak += mail.Count;
                await actors.Deliver(mail, leg.Tally, run.IsStep, sent);
                Sort(run, leg, CollectionsMarshal.AsSpan(sent), areForHere: false);
                sent.Clear();
                if (sinceBreak >= MaxWithoutBreak)
                {
                    sinceBreak = 0;
                    await actors.GiveWay();
                }
            }

            legs.Remove(run);
            if (!closed)
            {
                Finish(run, leg);
            }
        }
        catch (Exception error)
        {
            legs.Remove(run);
            Send(run.Root, new Parcel(layout.Epoch, run, 0, [], Fault: error.ToString()) { IsViolation = error is InvariantViolation });
        }
    }

    /// <summary>Takes the latest messages from the inbox, so that a walk goes on for as long as it stays on this host.</summary>
    private static List<Envelope> TakeMail(Leg leg)
    {
        var count = Math.Min(leg.Inbox.Count, ActorTable.MaxAtOnce);
        var mail = leg.Inbox[^count..];
        leg.Inbox.RemoveRange(leg.Inbox.Count - count, count);
        return mail.FindIndex(envelope => envelope.Round > MaxRounds) is >= 0 and var endless
            ? throw new InvariantViolation($"a run's messages stop (the latest is {mail[endless].Message.GetType().Name})")
            : mail;
    }

    private void Sort(RunId run, Leg leg, ReadOnlySpan<Envelope> envelopes, bool areForHere)
    {
        foreach (var envelope in envelopes)
        {
            var host = areForHere ? self : Slots[envelope.To];
            if (host == self && envelope.To.IsWitnesses && envelope.Message is Crashed crashed)
            {
                foreach (var witness in actors.WitnessesOf(crashed.Victims))
                {
                    leg.Inbox.Add(envelope with { To = witness });
                }
            }
            else if (host == self)
            {
                leg.Inbox.Add(envelope);
            }
            else if (live.Contains(host))
            {
                var outbox = leg.Outboxes.GetValueOrDefault(host) ?? (leg.Outboxes[host] = []);
                outbox.Add(envelope);
                if (outbox.Count == MaxParcel)
                {
                    leg.Outboxes.Remove(host);
                    Send(host, new Parcel(layout.Epoch, run, leg.Lend(NewDebt()), [.. outbox]));
                }
            }
        }
    }

    // Counts ride along with the last parcel. Outcomes go straight to the root, so that they are carried once.
    private void Finish(RunId run, Leg leg)
    {
        var reports = leg.Outboxes.Count == 0 || leg.Tally.Traffic is not { Outcomes: [], Alarms: [] };
        var left = leg.Outboxes.Count;
        foreach (var (host, outbox) in leg.Outboxes)
        {
            Send(host, --left == 0 && !reports
                ? new Parcel(layout.Epoch, run, leg.Debt, [.. outbox], leg.Tally)
                : new Parcel(layout.Epoch, run, leg.Lend(NewDebt()), [.. outbox]));
        }

        if (reports)
        {
            Send(run.Root, new Parcel(layout.Epoch, run, leg.Debt, [], leg.Tally));
        }
    }

    private void Send(HostId host, Parcel parcel)
    {
        if (host == self)
        {
            Repay(parcel);
        }
        else
        {
            hosts(host).Deliver(parcel);
        }
    }

    private void Repay(Parcel parcel)
    {
        if (!roots.TryGetValue(parcel.Run, out var root))
        {
            return;
        }

        root.Debt ^= parcel.Debt;
        root.Tally.Add(parcel.Tally ?? Tally.Empty());
        if (parcel.Fault is { } fault)
        {
            roots.Remove(parcel.Run);
            root.End.SetException(parcel.IsViolation && parcel.Run.IsStep
                ? new InvariantViolation(fault)
                : new OverlayException(Refusal.Unavailable, fault));
        }
        else if (root.Debt == 0)
        {
            roots.Remove(parcel.Run);
            root.End.SetResult(root.Tally);
        }
    }

    private ulong NewDebt() => (ulong)random.NextInt64(long.MinValue, long.MaxValue);

    /// <summary>A run's stay at this host, from a parcel's arrival until no message for this host is left.</summary>
    private sealed class Leg
    {
        public List<Envelope> Inbox { get; } = [];

        public Dictionary<HostId, List<Envelope>> Outboxes { get; } = [];

        public Tally Tally { get; } = Tally.Empty();

        public ulong Debt { get; set; }

        public Task Pump { get; set; } = Task.CompletedTask;

        public ulong Lend(ulong part)
        {
            Debt ^= part;
            return part;
        }
    }

    private sealed class Root
    {
        public TaskCompletionSource<Tally> End { get; } = new();

        public Tally Tally { get; } = Tally.Empty();

        public ulong Debt { get; set; }
    }
}
