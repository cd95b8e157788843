using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;

namespace OrleansOverlay.Protocols.Cells;

// The compiler calls these members for each async method that returns a coroutine. They can be neither static nor inherited.
#pragma warning disable CA1822

internal readonly struct CoroutineBuilder(Coroutine coroutine)
{
    public Coroutine Task => coroutine;

    public static CoroutineBuilder Create() => new(new Coroutine());

    public void SetResult() => coroutine.Complete();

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
        where TMachine : IAsyncStateMachine => throw new InvalidOperationException("a coroutine can wait only for another coroutine");
}

internal readonly struct CoroutineBuilder<T>(Coroutine<T> coroutine)
{
    public Coroutine<T> Task => coroutine;

    public static CoroutineBuilder<T> Create() => new(new Coroutine<T>());

    public void SetResult(T result) => coroutine.Complete(result);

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
        where TMachine : IAsyncStateMachine => throw new InvalidOperationException("a coroutine can wait only for another coroutine");
}
