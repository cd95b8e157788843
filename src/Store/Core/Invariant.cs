using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace OrleansOverlay.Protocols;

/// <summary>Checks a fact that a safety argument rests on, where the state changes. The checks are always on.</summary>
internal static class Invariant
{
    /// <param name="fact">What must be true, in words. It is built even when it holds, so keep it a constant on a hot path.</param>
    public static void Holds(
        [DoesNotReturnIf(false)] bool condition, string fact, [CallerArgumentExpression(nameof(condition))] string? expression = null)
    {
        if (!condition)
        {
            throw new InvariantViolation($"{fact} ({expression})");
        }
    }

    /// <summary>For the last arm of a switch over messages.</summary>
    public static InvariantViolation Unknown(object receiver, object message) =>
        new($"{receiver.GetType().Name} handles every message that it is sent (it got {message.GetType().Name})");
}

/// <summary>A fault in this code, and not in its input. The part that meets one stops, so that the damage does not spread.</summary>
[Alias("InvariantViolation")]
[SuppressMessage("Naming", "CA1710", Justification = "The field's name for it.")]
internal sealed class InvariantViolation(string fact) : Exception($"an invariant does not hold: {fact}");
