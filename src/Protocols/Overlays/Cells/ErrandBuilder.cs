using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;

namespace OrleansOverlay.Protocols.Cells;

// The compiler calls these members for each async method that returns an errand. They can be neither static nor inherited.
#pragma warning disable CA1822

internal readonly struct ErrandBuilder(Errand errand)
{
    public Errand Task => errand;

    public static ErrandBuilder Create() => new(new Errand());

    public void SetResult() => errand.Complete();

    public void Start<TMachine>(ref TMachine machine)
        where TMachine : IAsyncStateMachine => machine.MoveNext();

    public void SetStateMachine(IAsyncStateMachine machine)
    {
    }

    public void SetException(Exception exception) => ExceptionDispatchInfo.Throw(exception);

    public void AwaitOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : INotifyCompletion
        where TMachine : IAsyncStateMachine => awaiter.OnCompleted(((IAsyncStateMachine)machine).MoveNext);

    public void AwaitUnsafeOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : ICriticalNotifyCompletion
        where TMachine : IAsyncStateMachine => throw new InvalidOperationException("an errand can wait only for another errand");
}

internal readonly struct ErrandBuilder<T>(Errand<T> errand)
{
    public Errand<T> Task => errand;

    public static ErrandBuilder<T> Create() => new(new Errand<T>());

    public void SetResult(T result) => errand.Complete(result);

    public void Start<TMachine>(ref TMachine machine)
        where TMachine : IAsyncStateMachine => machine.MoveNext();

    public void SetStateMachine(IAsyncStateMachine machine)
    {
    }

    public void SetException(Exception exception) => ExceptionDispatchInfo.Throw(exception);

    public void AwaitOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : INotifyCompletion
        where TMachine : IAsyncStateMachine => awaiter.OnCompleted(((IAsyncStateMachine)machine).MoveNext);

    public void AwaitUnsafeOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : ICriticalNotifyCompletion
        where TMachine : IAsyncStateMachine => throw new InvalidOperationException("an errand can wait only for another errand");
}
